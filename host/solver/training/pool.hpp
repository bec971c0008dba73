#pragma once

#include <functional>

#include "host/solver/stepper.hpp"
#include "host/tape/arena.hpp"

namespace cuspde {

/// Writes the box that holds a step's samples into its record.
void note_box(Record& record, std::span<const Moments> coordinates);

/// Simulated paths of X, from which every sample's start is drawn. The march wants them backwards in time.
/// Where all the steps do not fit in memory, a few checkpoints are kept and the rest simulated again.
class Pool {
 public:
  /// Writes the states at `step` from those at the step before; at step 0, from nothing.
  using Simulate = std::function<void(const Wave& wave, int step, ConstFloats source, Floats target)>;

  struct Size {
    /// X, and whatever else goes with a path.
    int rows = 0;
    int paths = 0;
    int steps = 0;
  };

  Pool(Arena& arena, Size size, Simulate simulate);

  /// Makes `states` those at `step`, which must not be later than the last time. Returns their moments,
  /// [replica][row]. Throws StepFailure if they are not finite.
  const std::vector<std::vector<Moments>>& go_to(const Wave& wave, int step);
  [[nodiscard]] const Floats& states() const { return checkpoints_.back().states; }

 private:
  struct Checkpoint {
    int step;
    Floats states;
  };

  /// Fills a free slot.
  Floats simulate(const Wave& wave, int step, ConstFloats source);
  void add_checkpoint(const Wave& wave, int step);
  bool measure(const Floats& states);
  [[noreturn]] void blame(const Wave& wave);

  Arena& arena_;
  Simulate simulate_;
  MomentSums sums_;
  std::vector<Floats> free_;
  std::vector<Checkpoint> checkpoints_;
  std::vector<std::vector<Moments>> moments_;
};

}  // namespace cuspde
