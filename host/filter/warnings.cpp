#include "host/filter/warnings.hpp"

#include <fmt/core.h>

#include <cuspde/errors.hpp>

namespace cuspde::filtering {
namespace {

/// Chance passes this many standard errors less than once in a million times.
constexpr double chance = 5;
/// An observation is all but impossible if the model gives the like of it less than e to minus this.
constexpr double surprise = 16;
/// Single precision then has fewer than a hundred numbers in a standard deviation.
constexpr double least_relative_spread = 1e-5;

/// By Laurent and Massart's bound, a chi-square with this mean passes it with a chance under exp(-surprise).
double chi_square_bound(double mean) { return mean + 2 * std::sqrt(mean * surprise) + 2 * surprise; }

Gaussian finite_moments(const Points& gauges, int row) {
  return moments_of(gauges.row(row), gauges.row(row).array().isFinite().transpose().cast<double>());
}

}  // namespace

void check_prior(const Points& jets, const Points& points) {
  bool falls = jets.size() > 0;
  for (Eigen::Index i = 0; falls && i < points.rows(); ++i) {
    // E (x - m) u' is -1 for a density that falls to 0 on both sides.
    falls = ((points.row(i).array() - points.row(i).mean()) * jets.row(1 + i).array()).mean() < -0.5;
  }
  if (falls) return;
  throw InputError(
      "log_prior is not the logarithm of a density that the filter can find\n  It must fall off smoothly in "
      "every coordinate, be defined somewhere within 100 of the origin, and have its mass within a few "
      "hundred of its own standard deviations from there.");
}

void check_resolution(const Gaussian& law, double time, Warnings& warnings) {
  Eigen::Index worst = 0;
  if (law.spread().cwiseQuotient(law.mean.cwiseAbs()).minCoeff(&worst) >= least_relative_spread) return;
  warnings.push_back(
      fmt::format("at t = {:.6g}, x[{}] is {:.3g} with a standard deviation of {:.1e}, which single "
                  "precision does not resolve; state the model in the distance from a nearby value",
                  time, worst, law.mean[worst], law.spread()[worst]));
}

void check_agreement(const Gaussian& held, const Gaussian& simulated, double samples, const Sizes& sizes,
                     double time, Warnings& warnings) {
  const Eigen::ArrayXd spread = simulated.spread();
  const double apart = std::max(((held.mean - simulated.mean).array().abs() / spread).maxCoeff(),
                                (held.spread().array() / spread - 1).abs().maxCoeff());
  // The cloud may hold each of its points twice.
  if (apart <= sizes.alarming() + chance / std::sqrt(samples / 2)) return;
  warnings.push_back(
      fmt::format("at t = {:.6g}, the network does not hold the law: its moments are {:.2f} standard "
                  "deviations from those of the simulated signal; a smaller --tolerance may help",
                  time, apart));
}

void check_misfit(double misfit, const Sizes& sizes, double time, Warnings& warnings) {
  if (misfit <= sizes.worst_misfit()) return;
  warnings.push_back(
      fmt::format("before t = {:.6g}, the network does not hold the law: it missed {:.0f}% of the "
                  "log-density's gradient; a smaller --tolerance may help",
                  time, 100 * misfit));
}

// Over the observations that the model expects, a sample of the posterior is one of the law before. So it is
// neither far out in that law, nor far from the observation.
void check_surprise(const Points& before, const Points& after, int values, double time, Warnings& warnings) {
  const Gaussian heights = finite_moments(before, LogDensity::before_evidence);
  const double fall = heights.mean[0] - finite_moments(after, LogDensity::before_evidence).mean[0];
  // Twice a Gaussian's fall from its peak is a chi-square, whose mean is twice the heights' variance.
  const double freedom = 2 * heights.covariance(0, 0);
  if (freedom + 2 * fall <= chi_square_bound(freedom) &&
      finite_moments(after, LogDensity::chi_square).mean[0] <= chi_square_bound(values)) {
    return;
  }
  warnings.push_back(fmt::format(
      "the observation at t = {:.6g} is all but impossible under the model, so it is an outlier, or the "
      "model is wrong, or the filter has lost the signal; it was used, and what follows may be far off",
      time));
}

void check_estimate(const Estimate& estimate, const Sizes& sizes, double time, Warnings& warnings) {
  if (!estimate.moments.mean.allFinite() || !estimate.moments.spread().allFinite()) {
    throw SolveError(
        fmt::format("at t = {:.6g}, the law's moments are not finite: it has grown beyond single precision, "
                    "or shrunk to a point",
                    time));
  }
  check_resolution(estimate.moments, time, warnings);
  if (estimate.error <= sizes.alarming()) return;
  warnings.push_back(
      fmt::format("at t = {:.6g}, the moments have not converged: the samples do not cross between the law's "
                  "modes, or along its ridges, and the mean may be {:.2f} standard deviations off",
                  time, estimate.error));
}

}  // namespace cuspde::filtering
