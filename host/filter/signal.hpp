#pragma once

// A model file's formulas, as expressions.

#include <functional>
#include <optional>

#include "host/formula/expression.hpp"

namespace cuspde::filtering {

/// log p(y | x), in the signal's t and x.
struct Likelihood {
  Expr y;
  /// For each value: 0 where it is missing, and otherwise 1, or the interval that a path's increment spans.
  Expr share;
  Expr value;
  /// The squared Gaussian residuals in units of their noise, summed; 0 for any other likelihood.
  Expr chi_square = 0.0;
  /// Whether some values may be missing while others are not.
  bool separable = true;
};

/// dX = drift dt + diffusion, from the law exp(log_prior) at the time `start`.
struct Signal {
  Expr t;
  Expr x;
  Expr dW;
  Expr drift;
  Expr diffusion;
  double start = 0;
  Expr log_prior;
  /// Empty unless the prior is stated as a Gaussian, whose `log_prior` is then normalised.
  std::vector<double> prior_mean;
  std::vector<double> prior_std;

  bool continuous = false;
  /// As in `StateSpaceModel::observed`.
  std::optional<int> observed = 0;
  /// For observations of so many values. Throws InputError if the formula cannot take them.
  std::function<Likelihood(int)> likelihood;
  /// The formulas that bend the law away from a Gaussian wherever they are not affine in x.
  std::vector<Expr> shaping;

  [[nodiscard]] int dim() const { return x.length(); }
};

}  // namespace cuspde::filtering
