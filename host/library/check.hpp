#pragma once

// The check: a second solve on the same noise paths, whose distance from the first estimates the error.

#include "host/solver/plan.hpp"

namespace cuspde {

/// `plan` with every step halved, and another seed.
Plan check_plan(const Plan& plan);

/// One component of u at one point, from the solve and from its check.
struct Comparison {
  double u = 0;
  double check = 0;
  /// The root mean square of u - check, and of u, over a few fixed points of the region.
  double typical_difference = 0;
  double typical_size = 0;
};

struct Estimate {
  double error = 0;
  /// Whether the error deserves a warning.
  bool large = false;
};

Estimate estimate_error(const Comparison& comparison);

}  // namespace cuspde
