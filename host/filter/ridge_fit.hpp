#pragma once

// Least squares on the gradient targets, for the quadratic form and the weights of all ridges at once. A
// ridge's gradient is its direction times one number, so the normal equations need only the products of those
// numbers, and the form can be eliminated from them in closed form. A Gaussian is fitted exactly.
//
// The values then correct those weights as far as the gradients leave them free, as they do across the gap
// between two modes. The solver's last fit reads values alone, and would bend u at the edge of the samples.

#include "host/filter/ridges.hpp"
#include "host/solver/network/network.hpp"

namespace cuspde::filtering {

class RidgeFit {
 public:
  RidgeFit(Workbench& bench, const Ridges& ridges, const Features& features);

  /// Replaces the record's square and readout. Returns the gradient's residual over the gradient, in root
  /// mean square, which is not finite if the fit failed.
  double apply(Record& record, ConstFloats samples);

 private:
  /// The weighted moments of some functions of the samples.
  struct Survey {
    Survey(Workbench& bench, const Formulas& formulas);
    Routine routine;
    Floats basis;
    Doubles products;
    Floats scratch;
  };
  Gaussian measure(Survey& survey, const Record& record, ConstFloats samples);
  /// Adds to the readout the weights of xi and of the ridges, in the units of u.
  void add_weights(Record& record, const Vector& weights) const;

  Workbench& bench_;
  const Ridges& ridges_;
  Network network_;
  /// Of [xi | the gradient by xi | the ridges' slopes], and of [xi | the ridges | the value's residual].
  Survey slopes_;
  Survey values_;
};

}  // namespace cuspde::filtering
