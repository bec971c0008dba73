#pragma once

#include <array>

#include "host/solver/training/feature_design.hpp"
#include "host/tape/routine.hpp"

namespace cuspde {

/// Finds a step's scaling, which gives each feature a mean of 0 and a spread of about 1 over the samples.
class Scaler {
 public:
  using Scaling = std::vector<double>;

  Scaler(Arena& arena, const FeatureDesign& design, int chunk);

  /// One for each replica. `floor` holds the scalings at the data, or nothing when these are they. `later`
  /// holds those of the step before, whose dropped features stay dropped.
  std::vector<Scaling> measure(ConstFloats states, std::span<const Scaling> floor,
                               std::span<const Scaling> later);

 private:
  struct Stage {
    Stage(Arena& arena, const FeatureDesign& design, bool of_nested, int chunk);
    bool nested;
    Routine routine;
    Floats rows;
    MomentSums sums;
  };

  Arena& arena_;
  const FeatureDesign& design_;
  std::array<Stage, 2> stages_;
};

}  // namespace cuspde
