#include "host/solver/paper/trainer.hpp"

#include <algorithm>
#include <numeric>

#include "host/solver/network/network.hpp"

namespace cuspde::paper {

NetworkPass take_both_networks(Arena& arena, const NetworkShape& shape, int samples, bool backward) {
  NetworkPass pass = arena.take_pass(shape, samples, backward);
  pass.u = arena.take(shape.u_outputs, samples);
  pass.v = arena.take(shape.v_outputs, samples);
  return pass;
}

Trainer::Trainer(Arena& arena, const StepFormulas& formulas, ConstFloats later_weights)
    : arena_(arena),
      design_(formulas.design),
      // An epoch is whole chunks, and a short budget is not padded to a long chunk.
      batches_(std::min({arena.chunk_batches(), design_.iterations, Plateau::epoch / 10})),
      pitch_(padded(design_.batch)),
      sampler_(arena, formulas, {.points = batches_ * pitch_}, later_weights),
      residual_(arena, formulas.residual(), design_.batch),
      pass_(take_both_networks(arena, design_.network, design_.batch, true)),
      losses_(arena.take(1, design_.batch)),
      total_loss_(arena.take(1, design_.batch)),
      by_u_(arena.take(design_.network.u_outputs, design_.batch)),
      by_v_(arena.take(design_.network.v_outputs, design_.batch)),
      census_input_(arena.take(design_.dim, std::min(design_.pool, 8192))),
      census_features_(arena, formulas.features(), census_input_.samples),
      census_(take_both_networks(arena, design_.network, census_input_.samples, false)) {
  for (Floats* vector : {&optimiser_.weights, &optimiser_.gradient, &optimiser_.mean, &optimiser_.square}) {
    *vector = arena.take(1, design_.network.size());
  }
  pass_.weights = census_.weights = optimiser_.weights;
  census_.input = census_input_;
}

void Trainer::begin(const Wave& wave, std::span<const Numbers> uniforms,
                    std::span<const std::vector<float>> weights, ConstFloats pool) {
  pool_ = pool;
  done_ = 0;
  sampler_.set_uniforms(uniforms, wave.from_data());
  residual_.set_uniforms(uniforms);
  census_features_.set_uniforms(uniforms);
  arena_.upload_vectors(optimiser_.weights, [&](int replica) -> const auto& { return weights[replica]; });
  arena_.clear(optimiser_.mean);
  arena_.clear(optimiser_.square);
  loop_ = sampler_.record(pool, batches_, [this](const Chunk& chunk) { queue_chunk(chunk); });
}

void Trainer::queue_chunk(const Chunk& chunk) {
  Device& device = arena_.device();
  for (int index = 0; index < batches_; ++index) {
    const auto batch = [&](const Floats& view) { return view.slice_samples(index * pitch_, design_.batch); };
    NetworkPass pass = pass_;
    pass.input = batch(chunk.features);
    device.forward(pass);
    device.residual(residual_.program(),
                    residual_.bind({{"x", batch(chunk.all_x)},
                                    {"dW", batch(chunk.all_dW)},
                                    {"u", pass.u},
                                    {"v", pass.v},
                                    {"target", batch(chunk.all_targets)}},
                                   {{"loss", losses_}, {"by u", by_u_}, {"by v", by_v_}}),
                    total_loss_, sampler_.schedules(), index);
    device.descend(pass, by_u_, by_v_, optimiser_, sampler_.schedules(), index);
  }
}

std::vector<double> Trainer::train(const Wave& wave, int iterations, std::span<const Plateau> rates,
                                   const Poll& poll) {
  const std::uint32_t first = static_cast<std::uint32_t>(done_) * static_cast<std::uint32_t>(pitch_);
  std::vector<Schedule> schedules(wave.size());
  for (int replica = 0; replica < wave.size(); ++replica) {
    schedules[replica] = {.random = wave.stream(replica, Purpose::training, wave.step),
                          .sample = first,
                          .column = first,
                          .iterations = iterations,
                          .earlier_steps = done_,
                          .rate = rates[replica].rate(),
                          .final_rate = rates[replica].rate()};
  }
  done_ += iterations;
  sampler_.schedule(schedules);
  arena_.clear(total_loss_);
  constexpr int chunks_between_polls = 32;
  for (int chunks = (iterations + batches_ - 1) / batches_; chunks > 0; chunks -= chunks_between_polls) {
    loop_->run(std::min(chunks, chunks_between_polls));
    poll();
  }
  std::vector<double> losses;
  for (const Weights& totals : download_weights(arena_, total_loss_)) {
    losses.push_back(std::accumulate(totals.values.begin(), totals.values.end(), 0.0) / design_.batch /
                     iterations);
  }
  return losses;
}

std::vector<std::vector<float>> Trainer::collect() {
  census_features_.evaluate({{"x", pool_.slice_samples(0, census_input_.samples)}},
                            {{"features", census_input_}});
  arena_.device().forward(census_);
  const std::vector<Weights> statistics = download_weights(arena_, census_.statistics);
  std::vector<std::vector<float>> replicas;
  for (Weights& weights : download_weights(arena_, optimiser_.weights)) {
    std::ranges::copy(statistics[replicas.size()].values, std::back_inserter(weights.values));
    replicas.push_back(std::move(weights.values));
  }
  return replicas;
}

}  // namespace cuspde::paper
