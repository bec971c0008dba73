#pragma once

// Work is counted and not timed, so that a solve repeats. The unit is one cheap operation on one element of
// one sample.

#include <span>

#include "host/solver/network/architecture.hpp"
#include "host/solver/scheme/scheme.hpp"

namespace cuspde {

double work_of(std::span<const Expr> formulas);

/// For one sample.
struct Costs {
  Costs(const Scheme& scheme, const Features& features, const Architecture& network);

  /// A sub-step of X, and its random numbers.
  double substep;
  double draw;
  /// The driver and the kicks at one place.
  double terms;
  double value;
  double value_and_gradient;
  /// A pair of points for each average.
  double average_pair = 0;
  double training;
};

/// The work of a matrix product's multiplication and addition.
inline constexpr double product_work = 0.3;

}  // namespace cuspde
