#include "host/solver/trainer.hpp"

#include <algorithm>
#include <numeric>

namespace cuspde {
namespace {

/// The paper's epochs of 100 iterations are whole chunks, and a short budget is not padded to a long chunk.
int chunk_size(const Arena& arena, const Scheme& scheme) {
  const int batches = std::min(arena.chunk_batches(), scheme.plan.iterations.value_or(arena.chunk_batches()));
  return scheme.design.paper ? std::min(batches, 10) : batches;
}

NetworkPass take_both_networks(Arena& arena, const NetworkShape& shape, int samples, bool backward) {
  NetworkPass pass = arena.take_pass(shape, samples, backward);
  pass.u = arena.take(shape.u_outputs, samples);
  pass.v = arena.take(shape.v_outputs, samples);
  return pass;
}

}  // namespace

Trainer::Trainer(Arena& arena, const Scheme& scheme, ConstFloats later_weights)
    : arena_(arena),
      design_(scheme.design),
      batches_(chunk_size(arena, scheme)),
      pitch_(padded(design_.batch)),
      sampler_(arena, scheme, {.points = batches_ * pitch_, .mirrored = !design_.paper}, later_weights),
      residual_(arena, residual_formulas(scheme), design_.batch),
      pass_(take_both_networks(arena, design_.network, design_.batch, true)),
      losses_(arena.take(1, design_.batch)),
      total_loss_(arena.take(1, design_.batch)),
      by_u_(arena.take(design_.network.u_outputs, design_.batch)),
      by_v_(arena.take(design_.network.v_outputs, design_.batch)) {
  for (Floats* vector : {&optimiser_.weights, &optimiser_.gradient, &optimiser_.mean, &optimiser_.square}) {
    *vector = arena.take(1, design_.network.size());
  }
  pass_.weights = optimiser_.weights;
  if (design_.network.batch_norm) {
    const int samples = std::min(design_.pool, 8192);
    census_features_ = std::make_unique<Routine>(arena,
                                                 Formulas{.uniforms = scheme.uniforms(),
                                                          .inputs = {{scheme.x}},
                                                          .outputs = {scheme.frame.features(scheme.x)}},
                                                 samples);
    census_input_ = arena.take(design_.network.inputs, samples);
    census_ = take_both_networks(arena, design_.network, samples, false);
    census_.weights = optimiser_.weights;
    census_.input = census_input_;
  }
}

void Trainer::begin(const Wave& wave, ConstFloats pool) {
  pool_ = pool;
  done_.assign(wave.size(), 0);
  sampler_.set_uniforms(wave);
  residual_.set_uniforms(wave.uniforms());
  arena_.upload_vectors(optimiser_.weights,
                        [&](int replica) -> const auto& { return wave.records[replica].weights; });
  arena_.clear(optimiser_.mean);
  arena_.clear(optimiser_.square);
  loop_ = sampler_.record(pool, 1, batches_, [this](const Chunk& chunk) { queue_chunk(chunk); });
}

void Trainer::queue_chunk(const Chunk& chunk) {
  Device& device = arena_.device();
  for (int index = 0; index < batches_; ++index) {
    const auto batch = [&](const Floats& view) { return view.slice_samples(index * pitch_, design_.batch); };
    NetworkPass pass = pass_;
    pass.input = batch(chunk.features);
    device.forward(pass);
    device.residual(residual_.program(),
                    residual_.bind({batch(chunk.states()), pass.input, pass.u, pass.v,
                                    batch(chunk.targets(0)), batch(chunk.targets(design_.paper ? 0 : 1))},
                                   {losses_, by_u_, by_v_}),
                    total_loss_, sampler_.schedules(), index);
    device.descend(pass, by_u_, by_v_, optimiser_, sampler_.schedules(), index);
  }
}

std::vector<double> Trainer::train(const Wave& wave, std::vector<Schedule> schedules,
                                   const std::function<void()>& poll) {
  int longest = 0;
  for (int replica = 0; replica < wave.size(); ++replica) {
    Schedule& schedule = schedules[replica];
    schedule.random = wave.stream(replica, Purpose::training, wave.step);
    schedule.sample = schedule.column =
        static_cast<std::uint32_t>(done_[replica]) * static_cast<std::uint32_t>(pitch_);
    schedule.earlier_steps = done_[replica];
    done_[replica] += schedule.iterations;
    longest = std::max(longest, schedule.iterations);
  }
  sampler_.schedule(schedules);
  arena_.clear(total_loss_);
  constexpr int chunks_between_polls = 32;
  for (int chunks = (longest + batches_ - 1) / batches_; chunks > 0; chunks -= chunks_between_polls) {
    loop_->run(std::min(chunks, chunks_between_polls));
    poll();
  }

  std::vector<float> totals = arena_.download(total_loss_);
  std::vector<double> losses;
  for (int replica = 0; replica < wave.size(); ++replica) {
    const float* total = Arena::mirror(total_loss_, totals).row(replica);
    losses.push_back(std::accumulate(total, total + design_.batch, 0.0) / design_.batch /
                     std::max(schedules[replica].iterations, 1));
  }
  return losses;
}

void Trainer::collect(Wave& wave) {
  std::vector<float> weights = arena_.download(optimiser_.weights);
  for (int replica = 0; replica < wave.size(); ++replica) {
    std::copy_n(Arena::mirror(optimiser_.weights, weights).row(replica), design_.network.size(),
                wave.records[replica].weights.begin());
  }
  if (design_.network.batch_norm) collect_statistics(wave);
}

void Trainer::collect_statistics(Wave& wave) {
  census_features_->set_uniforms(wave.uniforms());
  arena_.device().evaluate(
      census_features_->program(),
      census_features_->bind({pool_.slice_samples(0, census_input_.samples)}, {census_input_}));
  arena_.device().forward(census_);
  std::vector<float> statistics = arena_.download(census_.statistics);
  for (int replica = 0; replica < wave.size(); ++replica) {
    std::copy_n(Arena::mirror(census_.statistics, statistics).row(replica), census_.statistics.samples,
                wave.records[replica].weights.begin() + design_.network.size());
  }
}

}  // namespace cuspde
