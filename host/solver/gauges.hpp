#pragma once

// What is measured on fresh samples, as formulas. Each X_i comes with two independent increments at both
// signs. The residuals of the two share U's error and nothing else, which tells that error from the targets'
// noise. A sample with one increment gives it for both.
//
// Inputs: [X_i, dW] for each increment; the features; the predictor's rows for each increment, and then the
// same mirrored; [U's outputs, V's, U's gradient]; U's last hidden layer. Output 0 has k rows for each
// enumerator.

#include <cstdint>

#include "host/solver/scheme.hpp"

namespace cuspde {

/// Before the training; it reads no network. The rows from `drift` on follow `Term`.
enum class PilotRow : std::uint8_t { even, odd, drift, diffusion, later_u, noise, driver, count };
Formulas pilot_formulas(const Scheme& scheme);

/// After it. `residual` and `noise` are half the sum and half the difference of the two even residuals.
/// Output 1 is `Design::basis` and then the k residuals, bounded so that no one sample rules the fit.
enum class FitRow : std::uint8_t { residual, noise, odd, u, absolute_u, count };
Formulas fit_formulas(const Scheme& scheme);

/// At the end of the step, for the diagnosis. Errors and terms are in the units of u.
enum class AuditRow : std::uint8_t {
  stiffness,
  tilt,
  driver_error,
  /// The term, and how its mean changes along the step's paths.
  driver_term,
  driver_bend,
  noise_error,
  noise_term,
  noise_bend,
  /// Lengths, in units of X's spread.
  drift_change,
  diffusion_change,
  x_step,
  count,
};
Formulas audit_formulas(const Scheme& scheme);

}  // namespace cuspde
