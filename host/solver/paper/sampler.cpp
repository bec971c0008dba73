#include "host/solver/paper/sampler.hpp"

namespace cuspde::paper {

Sampler::Sampler(Arena& arena, const StepFormulas& formulas, Size size, ConstFloats later_weights)
    : arena_(arena),
      size_(size),
      ends_(size.points * size.increments * (size.antithetic ? 2 : 1)),
      sample_(arena, formulas.sample(size.antithetic), size.points),
      data_target_(arena, formulas.target(true), ends_),
      network_target_(arena, formulas.target(false), ends_),
      using_(arena.take_schedules()),
      making_(arena.slots() > 1 ? arena.take_schedules() : using_),
      next_(arena.take(formulas.design.dim, ends_)),
      later_(arena.take_pass(formulas.design.plain_network(), ends_, false)),
      next_features_(arena.take(formulas.design.dim, ends_)) {
  const Design& design = formulas.design;
  for (int slot = 0; slot < arena.slots(); ++slot) {
    chunks_.push_back(
        {.points = size.points,
         .increments = size.increments,
         .all_x = arena.take(design.dim, size.points * size.increments),
         .all_dW = arena.take(design.dim, size.points * size.increments),
         .features = arena.take(design.dim, size.points),
         .all_targets = arena.take(static_cast<int>(TargetRow::count) * design.components, ends_)});
  }
  later_.weights = later_weights;
  later_.input = next_features_;
  later_.u = arena.take(design.components, ends_);
}

void Sampler::set_uniforms(std::span<const Numbers> replicas, bool from_data) {
  from_data_ = from_data;
  sample_.set_uniforms(replicas);
  (from_data_ ? data_target_ : network_target_).set_uniforms(replicas);
}

void Sampler::schedule(std::span<const Schedule> schedules) {
  arena_.upload(using_, schedules);
  if (making_ != using_) arena_.upload(making_, schedules);
}

std::unique_ptr<Loop> Sampler::record(ConstFloats pool, int iterations,
                                      std::function<void(const Chunk&)> use) {
  const auto samples = static_cast<std::uint32_t>(size_.points);
  const Tick tick{.iterations = iterations, .samples = samples, .columns = samples};
  return arena_.device().record_stages(
      [this, pool, tick](int slot) {
        make(chunks_[slot], pool);
        if (making_ != using_) arena_.device().tick(making_, arena_.replicas(), tick);
      },
      [this, tick, use = std::move(use)](int slot) {
        use(chunks_[slot]);
        arena_.device().tick(using_, arena_.replicas(), tick);
      });
}

void Sampler::make(const Chunk& chunk, ConstFloats pool) {
  for (int increment = 0; increment < chunk.increments; ++increment) {
    const int opposite = size_.antithetic ? chunk.increments + increment : increment;
    sample_.advance(
        {{"x", pool}},
        {{"x", chunk.part(chunk.all_x, increment)},
         {"dW", chunk.part(chunk.all_dW, increment)},
         {"features", chunk.features},
         {"next", chunk.part(next_, increment)},
         {"next features", chunk.part(next_features_, increment)},
         {"opposite", chunk.part(next_, opposite)},
         {"opposite features", chunk.part(next_features_, opposite)}},
        {.schedules = making_, .ahead = static_cast<std::uint32_t>(increment) << 30U, .pooled = true});
  }
  if (!from_data_) arena_.device().forward(later_);
  (from_data_ ? data_target_ : network_target_)
      .evaluate({{"x", next_}, {"u", later_.u}}, {{"targets", chunk.all_targets}});
}

}  // namespace cuspde::paper
