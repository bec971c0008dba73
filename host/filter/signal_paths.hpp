#pragma once

// The signal's own SDE, forward in time: it carries the samples, and sets the length of a step.

#include "host/filter/log_density.hpp"

namespace cuspde::filtering {

class SignalPaths {
 public:
  /// `reversed` is the log-density's equation.
  SignalPaths(Workbench& bench, LogDensity& density, const Model& reversed);

  /// One step of weak order 2. A point that would not stay finite stays where it is; returns their share.
  double carry(Points& points, double from, double to, Dice& dice);

  /// A step from `from`, of at most `longest`, over which neither the diffusion nor the drift changes the law
  /// of these points by much more than the share. It is NaN if the coefficients are not finite.
  double step_for(const Points& points, double from, double longest, double share, Dice& dice);

 private:
  /// The rate at which the diffusion changes the law's curvature along a path, (sigma^3 u''')^(2/3), by a
  /// second difference over such a step. It is 0 for a Gaussian.
  double bending_rate(const Points& points, const Points& jets, double from, double step, Dice& dice);
  /// The error of reading the coefficients at the step's middle: in each coordinate's shift, and then in the
  /// widening.
  Vector swings(const Points& points, const Points& jets, double from, double step);

  Workbench& bench_;
  LogDensity& density_;
  Routine pair_;
  Routine bend_;
  Routine step_;
  Routine rates_;
  /// Only if a coefficient depends on t.
  std::optional<Routine> swing_;
  Floats x_;
  Floats jet_;
  Floats next_;
  Floats z_;
  Floats opposite_;
  Floats other_jet_;
};

}  // namespace cuspde::filtering
