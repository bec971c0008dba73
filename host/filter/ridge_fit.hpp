#pragma once

// Least squares on the gradient targets, for the quadratic form and the weights of all ridges at once. A
// ridge's gradient is its direction times one number, so the normal equations need only the products of those
// numbers, and the form can be eliminated from them in closed form. A Gaussian is fitted exactly.

#include "host/filter/ridges.hpp"
#include "host/solver/network/network.hpp"

namespace cuspde::filtering {

class RidgeFit {
 public:
  RidgeFit(Workbench& bench, const Ridges& ridges, const Features& features);

  /// Replaces the record's square, and its readout but for the constant. Returns the residual's root mean
  /// square over the gradient's, which is not finite if the fit failed.
  double apply(Record& record, ConstFloats samples);

 private:
  /// Of [xi | the gradient by xi | the ridges' slopes].
  Gaussian measure(const Record& record, ConstFloats samples);

  Workbench& bench_;
  const Ridges& ridges_;
  Network network_;
  Routine routine_;
  Floats basis_;
  Doubles products_;
  Floats scratch_;
};

}  // namespace cuspde::filtering
