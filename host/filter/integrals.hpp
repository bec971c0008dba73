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
Gaussian stein_moments(const Points& points, const Points& jets);

/// Quasi-random importance sampling from a Gaussian with heavier tails. It serves in few dimensions, where it
/// weighs modes that no chain would cross between, and for laws that are nearly Gaussian. Where the law is
/// far above that Gaussian, as in a distant small mode, nodes are too rare, and the cloud's own points stand
/// in.
class Quadrature {
 public:
  Quadrature(int dim, const Sizes& sizes);

  struct Result {
    Estimate estimate;
    double log_mass = 0;
  };
  /// For the law that `density` is set to, of which the cloud has these jets and roughly the moments `guess`.
  /// It also draws the cloud anew. If the weights are too uneven it does nothing.
  std::optional<Result> integrate(LogDensity& density, Cloud& cloud, const Points& cloud_jets,
                                  const Gaussian& guess) const;

 private:
  /// The logarithm of the nodes' density at standardised points.
  [[nodiscard]] Eigen::ArrayXd log_proposal(const Points& standard) const;

  Sizes sizes_;
  /// Every second node is this much wider, which costs about the same share of their worth in any dimension.
  double wide_;
  Points nodes_;
  Eigen::ArrayXd log_densities_;
};

/// Averages over moves of the cloud until the error is within the tolerance, or the allowed moves are spent.
/// Chains that stay near their starts count as that error.
Estimate chain_estimate(Chains& chains, Cloud& cloud, const Sizes& sizes);

}  // namespace cuspde::filtering
