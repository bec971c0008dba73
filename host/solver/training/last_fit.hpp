#pragma once

// The least-squares fit of U's readout to the residual. It removes what the optimiser leaves there, and makes
// the residual orthogonal to every smooth function that the readout spans. What remains is rough, and the
// diffusion of the following steps averages it away.

#include "host/solver/network/network.hpp"
#include "host/solver/stepper.hpp"
#include "host/solver/training/design.hpp"
#include "host/solver/training/samples.hpp"

namespace cuspde {

struct Fit {
  /// The weight of each function.
  std::vector<double> correction;
  /// The mean squared residual that is left.
  double loss = 0;
};

/// `products` is the square matrix of mean products, of which the lower triangle counts, of `functions` and
/// then of the residuals, one for each fit. The first function is 1. Terms that `samples` cannot tell from
/// noise are shrunk away.
std::vector<Fit> solve_fits(std::span<const double> products, int functions, int residuals, double samples);

class LastFit {
 public:
  LastFit(Arena& arena, const Plan& plan, const Design& design);

  /// Corrects the readouts in the wave's records, and notes their loss and the extent of their samples.
  void apply(Wave& wave, ConstFloats samples);

 private:
  Arena& arena_;
  const Design& design_;
  SampleRows rows_;
  /// The leading features that take part.
  int features_;
  Network network_;
  Routine routine_;
  Floats basis_;
  Doubles products_;
  Floats scratch_;
  /// The weight and its square; the weighted sizes of u; and the summaries.
  Floats gauges_;
  MomentSums sums_;
};

}  // namespace cuspde
