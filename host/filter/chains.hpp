#pragma once

// Moves samples to a law, and about within it, by Hamiltonian Monte Carlo on its log-density. The samples'
// own covariance is the metric.

#include "host/filter/log_density.hpp"

namespace cuspde::filtering {

/// Equally weighted samples of a law, and what their moves have learnt.
struct Cloud {
  Points points{};
  /// The length of a leapfrog step, in standard deviations.
  double leap = 0.5;
  Dice dice{};
};

class Chains {
 public:
  Chains(Workbench& bench, LogDensity& density, int dim);

  /// One Metropolis move of each sample, for the law that `density` is set to. Returns the new points' jets.
  Points move(Cloud& cloud);
  /// One move of each point towards exp(u / heat), with a heat for each.
  void warm(Points& points, const Vector& heat, Cloud& cloud);
  /// Carries samples of the blend's simpler law to `law`, by weighting, resampling and moving them in stages.
  /// Returns the logarithm of the ratio of the two laws' masses, or nothing if they did not get there.
  std::optional<double> temper(Cloud& cloud, const Law& law, Blend blend);

 private:
  /// Returns the share of moves that were accepted.
  double sweep(Points& points, Points& jets, const Vector& heat, double leap, Dice& dice);
  void queue_trajectory(int first, int leaps);

  Workbench& bench_;
  LogDensity& density_;
  Routine launch_;
  Routine kick_;
  Routine drift_;
  Routine verdict_;
  Floats root_;
  Floats heat_;
  /// The step's length, and a uniform number.
  Floats drawn_;
  Floats first_jet_;
  Floats first_momentum_;
  Floats jet_;
  Floats product_;
  Floats accepted_;
  std::array<Floats, 2> x_;
  std::array<Floats, 2> momentum_;
};

}  // namespace cuspde::filtering
