#pragma once

#include <cmath>

namespace cuspde {

/// One time step, in the user's time. X moves from `start` to `end`, which is nearer the data, so `end` is
/// the smaller for an initial problem. The solution is computed the other way.
struct Segment {
  double start = 0;
  double end = 0;
  /// The share of the step by which coefficients are read inside its ends. One that jumps at an end then has
  /// the value that it has within the step.
  double inset = 1e-6;

  [[nodiscard]] double length() const { return std::abs(end - start); }
  [[nodiscard]] double inner_start() const { return start + inset * (end - start); }
  [[nodiscard]] double inner_end() const { return end - inset * (end - start); }
};

}  // namespace cuspde
