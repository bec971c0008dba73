#pragma once

// One time step of the method, as the formulas of its tapes. Step i solves
//
//   U_i(x) = E[ psi + (1 - theta) dt f(t_i+1, X_i+1, psi, z(psi)) | X_i = x ] + theta dt f(t_i, x, U_i, z)
//
// where psi is the predictor's value at X_i+1, and the bracket is the target. The paper's theta is 1, and
// the default recipe's 1/2.

#include <cstdint>
#include <span>
#include <vector>

#include <cuspde/noise.hpp>

#include "host/solver/design.hpp"
#include "host/solver/dynamics.hpp"
#include "host/solver/frame.hpp"
#include "host/solver/lowering.hpp"

namespace cuspde {

/// The rows of the predictor's output, k of each. All but the target serve to trace a non-finite value.
enum class TargetRow : std::uint8_t { target, later_u, predicted, count };

/// The variables that the tapes of a step share.
struct Scheme {
  explicit Scheme(const Plan& of);

  Plan plan;
  Design design;
  const Model& model;

  /// The uniforms are the clock and the numbers of this step's and the later step's records.
  Expr clock;
  Frame frame;
  Frame later_frame;
  /// Parts of the clock. The later step's second kick comes just before this step's first.
  Interval interval;
  Expr later_kick;
  Expr kick;

  /// One sample's X_i, its features and the networks' outputs there.
  Expr x;
  Expr features;
  NetworkOutputs outputs;

  [[nodiscard]] std::vector<Expr> uniforms() const { return {clock, frame.numbers(), later_frame.numbers()}; }
  [[nodiscard]] double theta() const { return design.paper ? 1 : 0.5; }
};

/// The value of `Scheme::clock`.
std::vector<double> clock_values(const Plan& plan, const NoisePath& noise, int step);
/// The same without the noise, which X does not feel.
std::vector<double> quiet_clock(const Plan& plan, int step);

/// Draws X_0. Outputs: x.
Formulas start_formulas(const Scheme& scheme);

/// Draws dW and steps X. Inputs: X_i. Outputs: X_i+1.
Formulas path_formulas(const Scheme& scheme);

/// The same for a sample. Outputs: [X_i, dW]; X_i's features; X_i+1; its features in the later frame; and, if
/// `mirrored`, the last two again for -dW.
Formulas sample_formulas(const Scheme& scheme, bool mirrored);

/// The predictor. Inputs: X_i+1; its features; the later U's outputs; their gradient. Outputs: `TargetRow`.
/// With `from_data` the later function is h, and only X_i+1 is read.
Formulas target_formulas(const Scheme& scheme, bool from_data);

/// The residual loss. Inputs: [X_i, dW]; the features; U's outputs; V's; the target; and in the default
/// recipe the mirrored target. Outputs: the loss; and the gradient of its batch mean by U's outputs, and by
/// V's.
Formulas residual_formulas(const Scheme& scheme);

/// The variables of one increment and the targets at both of its signs.
struct Pair {
  explicit Pair(const Design& design);

  Expr dW;
  Expr target;
  Expr mirrored;
};

/// The residual of a pair splits into a part that is even in dW, which fits U, and an odd one, which fits V.
/// The first is in units of `u_scale`, and `v` is `Frame::unit_v`.
Expr even_residual(const Scheme& scheme, const Pair& pair, const Jet& jet, const std::vector<Expr>& v);
/// In units of the odd part's own size.
Expr odd_residual(const Scheme& scheme, const Pair& pair, const std::vector<Expr>& v);

}  // namespace cuspde
