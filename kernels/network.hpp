#pragma once

// The paper's networks U and V: two perceptrons side by side on the same inputs, each with two hidden layers.

#include <cmath>
#include <cstdint>

#include "kernels/operation.hpp"
#include "kernels/view.hpp"

namespace cuspde {

enum class Activation : std::uint8_t { silu, leaky_relu };

inline constexpr float leak = 0.01F;
inline constexpr float batch_norm_epsilon = 1e-5F;

/// Sizes, and offsets into a replica's flat weights. Matrices are row-major [in][out]. Whatever has
/// 2 width columns, entries or rows holds U's half and then V's. A hidden layer is act(W'a + bias) or, with
/// batch normalisation, act(gain normalise(W'a) + bias) with the batch's mean and biased variance.
struct NetworkShape {
  int inputs = 0;
  int width = 0;
  int u_outputs = 0;
  int v_outputs = 0;
  Activation activation = Activation::silu;
  bool batch_norm = false;

  /// [inputs][2 width], at offset 0, is followed by these.
  [[nodiscard]] CUSPDE_ANYWHERE int second(int tower) const { return (2 * inputs + tower * width) * width; }
  [[nodiscard]] CUSPDE_ANYWHERE int v_head() const { return second(2); }
  [[nodiscard]] CUSPDE_ANYWHERE int u_head() const { return v_head() + width * v_outputs; }
  [[nodiscard]] CUSPDE_ANYWHERE int bias(int layer) const {
    return u_head() + (u_outputs + 2 * layer) * width;
  }
  [[nodiscard]] CUSPDE_ANYWHERE int u_bias() const { return bias(2); }
  [[nodiscard]] CUSPDE_ANYWHERE int v_bias() const { return u_bias() + u_outputs; }
  /// Gains come last, so that the same offsets hold without batch normalisation.
  [[nodiscard]] CUSPDE_ANYWHERE int gain(int layer) const { return v_bias() + v_outputs + 2 * layer * width; }
  [[nodiscard]] CUSPDE_ANYWHERE int size() const { return gain(batch_norm ? 2 : 0); }
};

/// The buffers of a pass over a batch, which is the samples of `input`.
struct NetworkPass {
  NetworkShape shape{};
  ConstFloats weights{};
  ConstFloats input{};
  /// 4 width rows, [layer][tower][unit], as are `slope`, `normalised` and `delta`.
  Floats hidden{};
  /// Room for the activation's derivative. Leave it empty if no backward pass follows.
  Floats slope{};
  /// With batch normalisation: normalise(W'a), and a vector of 4 width means and then 4 width values of
  /// 1 / sqrt(variance + epsilon).
  Floats normalised{};
  Floats statistics{};
  /// Scratch for backward passes.
  Floats delta{};
  Floats u{};
  /// Leave it empty to run U alone.
  Floats v{};
};

template <class Real>
struct Activated {
  Real value;
  Real slope;
};

template <class Real>
CUSPDE_ANYWHERE Activated<Real> activate(Activation activation, Real a) {
  if (activation == Activation::leaky_relu) {
    const Real slope = a > 0 ? Real{1} : static_cast<Real>(leak);
    return {slope * a, slope};
  }
  const Real logistic = 1 / (1 + std::exp(-a));
  const Real value = a * logistic;
  return {value, logistic + value * (1 - logistic)};
}

}  // namespace cuspde
