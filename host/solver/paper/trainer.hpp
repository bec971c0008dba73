#pragma once

#include "host/solver/paper/sampler.hpp"
#include "host/solver/stepper.hpp"

namespace cuspde::paper {

/// Adam on the residual loss.
class Trainer {
 public:
  Trainer(Arena& arena, const StepFormulas& formulas, ConstFloats later_weights);

  /// Starts a step from these weights, with a fresh optimiser.
  void begin(const Wave& wave, std::span<const Numbers> uniforms, std::span<const std::vector<float>> weights,
             ConstFloats pool);
  /// Runs these iterations at each replica's rate, and returns each replica's mean loss.
  std::vector<double> train(const Wave& wave, int iterations, std::span<const Plateau> rates,
                            const Poll& poll);
  /// Each replica's weights, followed by batch statistics from a large sample.
  std::vector<std::vector<float>> collect();

  /// Those of this step so far.
  [[nodiscard]] int iterations() const { return done_; }

 private:
  void queue_chunk(const Chunk& chunk);

  Arena& arena_;
  const Design& design_;
  /// The batches in a chunk, and the samples from one batch to the next.
  int batches_;
  int pitch_;
  Sampler sampler_;
  Routine residual_;
  Optimiser optimiser_;
  NetworkPass pass_;
  Floats losses_;
  Floats total_loss_;
  Floats by_u_;
  Floats by_v_;
  /// The features of a large sample, and a pass over them.
  Floats census_input_;
  Routine census_features_;
  NetworkPass census_;

  ConstFloats pool_;
  std::unique_ptr<Loop> loop_;
  int done_ = 0;
};

/// With buffers for both outputs.
NetworkPass take_both_networks(Arena& arena, const NetworkShape& shape, int samples, bool backward);

}  // namespace cuspde::paper
