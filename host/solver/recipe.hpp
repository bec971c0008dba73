#pragma once

#include <memory>
#include <vector>

#include "host/solver/stepper.hpp"

namespace cuspde {

/// What a recipe consists of. The march, the measurement and the files are the same for all.
struct RecipeParts {
  /// As in the command line and in saved files.
  const char* name;
  Predictor predictor;
  int least_batch;
  /// Whether it makes further passes until the measured error meets the tolerance.
  bool adapts;
  /// Whether z comes from a network of its own.
  bool trains_v;

  std::vector<Features> (*features)(const Problem& problem);
  /// Of one step, in the first pass.
  double (*weight_count)(const Plan& plan);
  /// Of one replica's pass, without its measurement.
  double (*work)(const Plan& plan, const Scheme& scheme, const Effort& effort);
  /// `guide` is an earlier pass, or empty.
  std::unique_ptr<Stepper> (*stepper)(Arena& arena, const Plan& plan, const Scheme& scheme,
                                      const Effort& effort, const Steps& guide);
};

const RecipeParts& parts_of(Recipe recipe);

}  // namespace cuspde
