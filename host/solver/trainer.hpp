#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "host/solver/arena.hpp"
#include "host/solver/sampler.hpp"

namespace cuspde {

/// Adam on the residual loss.
class Trainer {
 public:
  Trainer(Arena& arena, const Scheme& scheme, ConstFloats later_weights);

  /// Starts a step from the weights in the wave's records, with a fresh optimiser.
  void begin(const Wave& wave, ConstFloats pool);

  /// Runs each replica's `iterations` at its rates; the rest of a schedule is filled in here. Returns each
  /// replica's mean loss.
  std::vector<double> train(const Wave& wave, std::vector<Schedule> schedules,
                            const std::function<void()>& poll);

  /// Copies the weights to the wave's records, with batch statistics from a large sample where they apply.
  void collect(Wave& wave);

  /// The iterations that a replica has had in this step.
  [[nodiscard]] int iterations(int replica) const { return done_[replica]; }

 private:
  void queue_chunk(const Chunk& chunk);
  void collect_statistics(Wave& wave);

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
  /// With batch normalisation, the features of a large sample and a pass over them.
  std::unique_ptr<Routine> census_features_;
  Floats census_input_;
  NetworkPass census_;
  ConstFloats pool_;
  std::unique_ptr<Loop> loop_;
  std::vector<int> done_;
};

}  // namespace cuspde
