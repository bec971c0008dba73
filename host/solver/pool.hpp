#pragma once

#include <vector>

#include "host/solver/arena.hpp"
#include "host/solver/scheme.hpp"
#include "host/solver/wave.hpp"

namespace cuspde {

/// Simulated paths of X, from which every sample's X_i is drawn. The march wants them backwards in time.
/// Where all the steps do not fit in memory, a few checkpoints are kept and the rest simulated again.
class Pool {
 public:
  Pool(Arena& arena, const Scheme& scheme);

  /// Makes `states` X at `step`, which must not be later than the last time. Returns its moments,
  /// [replica][coordinate]. Throws SolveError if they are not finite.
  const std::vector<std::vector<Moments>>& go_to(const Wave& wave, int step);

  [[nodiscard]] const Floats& states() const { return checkpoints_.back().states; }

 private:
  struct Checkpoint {
    int step;
    Floats states;
  };

  /// Fills a free slot with X at `step`, from `source` at the step before.
  Floats simulate(const Wave& wave, int step, ConstFloats source);
  void add_checkpoint(const Wave& wave, int step);
  bool measure(const Floats& states);
  [[noreturn]] void blame(const Wave& wave);

  Arena& arena_;
  const Scheme& scheme_;
  Routine start_;
  Routine step_;
  Schedule* schedules_;
  MomentSums sums_;
  std::vector<Floats> free_;
  std::vector<Checkpoint> checkpoints_;
  std::vector<std::vector<Moments>> moments_;
};

}  // namespace cuspde
