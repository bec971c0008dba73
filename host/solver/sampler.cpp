#include "host/solver/sampler.hpp"

#include <utility>

namespace cuspde {

Sampler::Sampler(Arena& arena, const Scheme& scheme, Size size, ConstFloats later_weights)
    : arena_(arena),
      design_(scheme.design),
      size_(size),
      ends_(size.points * size.increments * (size.mirrored ? 2 : 1)),
      sample_(arena, sample_formulas(scheme, size.mirrored), size.points),
      data_target_(arena, target_formulas(scheme, true), ends_),
      network_target_(arena, target_formulas(scheme, false), ends_),
      using_(arena.take_schedules()),
      making_(arena.slots() > 1 ? arena.take_schedules() : using_),
      next_(arena.take(design_.dim, ends_)),
      next_features_(arena.take(design_.network.inputs, ends_)) {
  for (int slot = 0; slot < arena.slots(); ++slot) {
    chunks_.push_back(
        {.points = size.points,
         .all_states = arena.take(2 * design_.dim, size.points * size.increments),
         .features = arena.take(design_.network.inputs, size.points),
         .all_targets = arena.take(static_cast<int>(TargetRow::count) * design_.components, ends_)});
  }
  const bool needs_z = design_.uses_z && scheme.theta() < 1;
  later_ = arena.take_pass(design_.plain_network(), ends_, needs_z);
  later_.weights = later_weights;
  later_.u = arena.take(design_.network.u_outputs, ends_);
  if (needs_z) later_gradient_ = arena.take(design_.components * design_.network.inputs, ends_);
}

void Sampler::set_uniforms(const Wave& wave) {
  from_data_ = wave.from_data();
  const std::vector<Uniforms> uniforms = wave.uniforms();
  sample_.set_uniforms(uniforms);
  (from_data_ ? data_target_ : network_target_).set_uniforms(uniforms);
}

void Sampler::schedule(std::span<const Schedule> schedules) {
  arena_.upload(using_, schedules);
  if (making_ != using_) arena_.upload(making_, schedules);
}

std::unique_ptr<Loop> Sampler::record(ConstFloats pool, int increments, int iterations,
                                      std::function<void(const Chunk&)> use) {
  const auto samples = static_cast<std::uint32_t>(size_.points);
  const Tick tick{.iterations = iterations, .samples = samples, .columns = samples};
  std::vector<Chunk> chunks = chunks_;
  for (Chunk& chunk : chunks) chunk.increments = increments;
  return arena_.device().record_stages(
      [this, chunks, pool, tick](int slot) {
        make(chunks[slot], pool);
        if (making_ != using_) arena_.device().tick(making_, arena_.replicas(), tick);
      },
      [this, chunks, tick, use = std::move(use)](int slot) {
        use(chunks[slot]);
        arena_.device().tick(using_, arena_.replicas(), tick);
      });
}

void Sampler::make(const Chunk& chunk, ConstFloats pool) {
  Device& device = arena_.device();
  for (int increment = 0; increment < chunk.increments; ++increment) {
    const int mirror = size_.mirrored ? chunk.increments + increment : increment;
    device.advance(
        sample_.program(),
        sample_.bind({pool}, {chunk.states(increment), chunk.features, chunk.part(next_, increment),
                              chunk.part(next_features_, increment), chunk.part(next_, mirror),
                              chunk.part(next_features_, mirror)}),
        {.schedules = making_, .ahead = static_cast<std::uint32_t>(increment) << 30U, .pooled = true});
  }
  const int ends = ends_ / size_.increments * chunk.increments;
  if (!from_data_) {
    NetworkPass later = later_;
    later.input = next_features_.slice_samples(0, ends);
    device.forward(later);
    if (!later_gradient_.empty()) differentiate_u(device, later, design_.components, later_gradient_);
  }
  const Routine& target = from_data_ ? data_target_ : network_target_;
  device.evaluate(target.program(), target.bind({next_, next_features_, later_.u, later_gradient_},
                                                {chunk.all_targets.slice_samples(0, ends)}));
}

void differentiate_u(Device& device, const NetworkPass& pass, int components, const Floats& gradient) {
  const int inputs = pass.shape.inputs;
  for (int j = 0; j < components; ++j)
    device.input_gradient(pass, j, gradient.slice_rows(j * inputs, inputs));
}

}  // namespace cuspde
