#pragma once

// One time step as the paper has it, in the formulas of its tapes. X takes an Euler step, and then
//
//   psi = U[i+1](X[i+1]) + g dB,       U[i], V[i] = argmin E| psi - V dW + f(t_i, X_i, U, V) dt - U |^2.

#include <cuspde/noise.hpp>

#include "host/solver/paper/design.hpp"
#include "host/solver/result/record.hpp"
#include "host/solver/scheme/dynamics.hpp"

namespace cuspde::paper {

/// The rows of the predictor's output, k of each. The later u serves to trace a value that is not finite.
enum class TargetRow : std::uint8_t { target, later_u, count };
/// The pilot's. `level` is the target with the driver's step, which gives u's size.
enum class ProbeRow : std::uint8_t { later_u, target, level, odd_target, count };
/// The fit's. `residual` and `noise` are half the sum and half the difference of two pairs' even residuals.
enum class FitRow : std::uint8_t { residual, bounded, noise, odd, count };

class StepFormulas {
 public:
  explicit StepFormulas(const Plan& plan);

  /// The values of the uniforms, but for "mean" and "size". `later` is null at the data.
  [[nodiscard]] Numbers clock(const Segment& segment, const NoisePath& noise, const Record* later) const;

  /// Draws X_0. Outputs: "next".
  [[nodiscard]] Formulas start() const;
  /// Draws dW and steps "x". Outputs: "next".
  [[nodiscard]] Formulas path() const;
  /// The same for a sample of the pool. Outputs: "x", "dW", "features", "next" and "next features"; and if
  /// `antithetic`, the last two again for -dW, as "opposite" and "opposite features".
  [[nodiscard]] Formulas sample(bool antithetic) const;
  /// The networks' "features" of "x".
  [[nodiscard]] Formulas features() const;
  /// The predictor, at "x" with the later network's "u", or else with the data. Outputs: "targets".
  [[nodiscard]] Formulas target(bool from_data) const;
  /// Inputs: "x", "dW", "u", "v" and "target". Outputs: the "loss", and the gradients of its batch mean "by
  /// u" and "by v".
  [[nodiscard]] Formulas residual() const;
  /// Before the training, from "x" and the "target" and "opposite" of one antithetic pair. Outputs: "rows".
  [[nodiscard]] Formulas pilot() const;
  /// After it, with "dW", "u", "v" and a "second target" and "second opposite" too.
  [[nodiscard]] Formulas fit() const;

  Design design;
  const Model& model;
  Interval interval;
  Expr x;
  Expr dW;
  Expr kick;
  std::vector<Expr> uniforms;

 private:
  [[nodiscard]] Expr driver(const Expr& formula, const Expr& u, const Expr& v) const;
  [[nodiscard]] Expr martingale(const Expr& v) const;

  Problem problem_;
  Predictor predictor_;
  Expr later_kick_;
  Expr mean_;
  Expr later_mean_;
  Expr later_offset_;
  Expr size_;
};

}  // namespace cuspde::paper
