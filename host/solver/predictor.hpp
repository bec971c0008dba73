#pragma once

// The noise term's action on u at a fixed time and place, as expressions. A kick is a vector laid out as
// in kick.hpp.

#include <cuspde/options.hpp>

#include "host/formula/expression.hpp"
#include "host/problem/model.hpp"

namespace cuspde {

class NoiseFlow {
 public:
  /// The flow takes `substeps` Runge-Kutta steps for each kick.
  NoiseFlow(const Model& model, Predictor predictor, Expr t, Expr x, int substeps = 1);

  /// Ito's correction is applied next to the corrector on both sides, which keeps the splitting symmetric.
  [[nodiscard]] Expr before_corrector(const Expr& u, const Expr& kick) const;
  [[nodiscard]] Expr after_corrector(const Expr& u, const Expr& kick) const;

  /// g(t, x, u) dB.
  [[nodiscard]] Expr euler_term(const Expr& u, const Expr& kick) const;

 private:
  [[nodiscard]] Expr integrate(const Expr& field, const Expr& u, const Expr& kick) const;

  Predictor predictor_;
  int substeps_;
  Expr u_;
  Expr kick_;
  Substitution place_;
  /// Vector fields in u_, each followed for unit time.
  Expr euler_field_;
  Expr noise_field_;
  Expr ito_field_;
};

}  // namespace cuspde
