#pragma once

// The least-squares fit of U's last layer to the residual. It removes what Adam's noise leaves there, and
// gives the residual a mean of 0, so that the errors of many steps do not add up in one direction.

#include <algorithm>
#include <cmath>
#include <vector>

#include "host/solver/design.hpp"
#include "host/solver/probe.hpp"

namespace cuspde {

/// One component's fit, in units of its `u_scale`.
struct Fit {
  /// The weight of each function of `Design::basis`.
  std::vector<double> correction;
  /// The mean square of the correction, less its mean's and what chance would give.
  double change = 0;
  /// The variance of the targets' noise in a sample with two increments, and its mean over all the samples.
  double noise = 0;
  double mean_noise = 0;
  /// U's mean squared error after the correction, and the standard error of that figure.
  double misfit = 0;
  double misfit_doubt = 0;

  /// The root-mean-square error that the noise cannot account for.
  [[nodiscard]] double certain_misfit() const { return std::sqrt(std::max(misfit - misfit_doubt, 0.0)); }
};

/// One for each component. The paper's recipe corrects only the constant.
std::vector<Fit> fit_last_layer(const Design& design, const FitSums& sums);

}  // namespace cuspde
