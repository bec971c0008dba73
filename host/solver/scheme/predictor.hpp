#pragma once

// The predictor: the noise term's action on u at a fixed time and place, as expressions. A kick is a vector
// laid out as in kick.hpp. The paper's predictor is Euler's step,
//
//   psi = u + g(u) dB.
//
// The flow solves du = g(u) o dB along the kick by one Runge-Kutta step, with the Levy areas of the log-ODE
// method, and then du = -g'(u) g(u) dt / 2, which turns Stratonovich's integral into Ito's unless the
// equation means the former.

#include <cuspde/options.hpp>

#include "host/formula/expression.hpp"
#include "host/problem/model.hpp"

namespace cuspde {

class NoiseFlow {
 public:
  NoiseFlow(const Model& model, Predictor predictor, Expr t, Expr x);

  /// Ito's correction is applied next to the corrector on both sides, which keeps the splitting symmetric.
  [[nodiscard]] Expr before_corrector(const Expr& u, const Expr& kick) const;
  [[nodiscard]] Expr after_corrector(const Expr& u, const Expr& kick) const;

 private:
  [[nodiscard]] Expr integrate(const Expr& field, const Expr& u, const Expr& kick) const;

  Predictor predictor_;
  Expr u_;
  Expr kick_;
  Substitution place_;
  /// Vector fields in u_, each followed for unit time.
  Expr euler_field_;
  Expr noise_field_;
  Expr ito_field_;
};

}  // namespace cuspde
