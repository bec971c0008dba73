#pragma once

// A law's moments and mass. Stein's identities, E u' = 0 and E (x - m) u'^T = -I, are the control variates,
// and make a Gaussian's moments exact.

#include "host/filter/chains.hpp"
#include "host/filter/tuning.hpp"

namespace cuspde::filtering {

struct Estimate {
  Gaussian moments;
  /// The standard error of the mean, in standard deviations, as a root mean square over the coordinates.
  double error = 0;
};

/// From samples of a law and their jets.
Estimate stein_estimate(const Points& points, const Points& jets, const Vector& weights = {});

/// Quasi-random importance sampling from a Gaussian with heavier tails. It serves in few dimensions, where it
/// weighs modes that no chain would cross between, and for laws that are nearly Gaussian.
class Quadrature {
 public:
  Quadrature(int dim, const Sizes& sizes);

  struct Result {
    Estimate estimate;
    double log_mass = 0;
  };
  /// For the law that `density` is set to, which is roughly `guess`. It also draws the cloud anew. If the
  /// weights are too uneven it does nothing.
  std::optional<Result> integrate(LogDensity& density, const Gaussian& guess, Cloud& cloud) const;

 private:
  Sizes sizes_;
  Points nodes_;
  /// The logarithm of the density that they are drawn from.
  Vector log_densities_;
};

/// Averages over moves of the cloud until the error is within the tolerance, or the allowed moves are spent.
/// Chains that stay near their starts count as that error.
Estimate chain_estimate(Chains& chains, Cloud& cloud, const Sizes& sizes);

}  // namespace cuspde::filtering
