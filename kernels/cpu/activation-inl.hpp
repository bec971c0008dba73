// What follows a hidden layer's product: batch normalisation and the activation, forward and backward.
#if defined(CUSPDE_CPU_ACTIVATION_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CUSPDE_CPU_ACTIVATION_INL
#undef CUSPDE_CPU_ACTIVATION_INL
#else
#define CUSPDE_CPU_ACTIVATION_INL
#endif

#include <cmath>
#include <numbers>

#include "kernels/cpu/vector-inl.hpp"
#include "kernels/network.hpp"

HWY_BEFORE_NAMESPACE();
namespace cuspde::cpu::HWY_NAMESPACE {

/// 1 / (1 + exp(-a)), with exp(-a) = 2^n 2^f for a whole n and |f| <= 1/2.
HWY_INLINE Vector logistic(Vector a) {
  const Vector power = hn::Min(hn::Max(a * splat(-std::numbers::log2e_v<float>), splat(-100)), splat(100));
  // Adding this leaves n + 127 in the lowest bits.
  const Vector shift = splat(0x1.8p23F + 127);
  const Vector shifted = power + shift;
  const Vector fraction = power - (shifted - shift);
  const Vector whole = shift_bits_left<23>(shifted);
  // The interpolant of 2^f at Chebyshev's nodes, within 1.1e-7 of it.
  const Vector rest = polynomial(fraction, 1.00000008F, 0.693147188F, 0.240221075F, 0.0555035711F,
                                 0.00967603192F, 0.00133908634F);
  return splat(1) / hn::MulAdd(whole, rest, splat(1));
}

/// A NaN in `a` reaches the value. `slope` may be null.
template <Activation activation>
HWY_INLINE void store_activated(Vector a, float* value, float* slope, int sample) {
  if constexpr (activation == Activation::silu) {
    const Vector gate = logistic(a);
    const Vector result = a * gate;
    store(result, value + sample);
    if (slope != nullptr) store(hn::MulAdd(result, splat(1) - gate, gate), slope + sample);
  } else {
    const Vector gate = hn::IfThenElse(a > splat(0), splat(1), splat(leak));
    store(a * gate, value + sample);
    if (slope != nullptr) store(gate, slope + sample);
  }
}

HWY_INLINE float row_total(const float* row, int samples) {
  Vector sum = splat(0);
  for (int s = 0; s < samples; s += lanes) sum += load_first(row + s, samples - s);
  return total(sum);
}

/// Consecutive hidden units of one replica, counted over [layer][tower][unit].
struct Units {
  const NetworkPass& pass;
  int replica;
  int first;
  int count;

  [[nodiscard]] Rows<float> of(const Floats& view) const { return {view, replica, first}; }
  [[nodiscard]] const float* bias() const { return pass.weights.row(replica) + pass.shape.bias(0) + first; }
  [[nodiscard]] const float* gain() const { return pass.weights.row(replica) + pass.shape.gain(0) + first; }
  [[nodiscard]] float* mean() const { return pass.statistics.row(replica) + first; }
  [[nodiscard]] float* inverse_spread() const { return mean() + 4 * pass.shape.width; }
};

/// Each stage is a loop of its own over the units, so that their long chains of latencies overlap.
inline void measure_batch(const Units& units) {
  const int samples = units.pass.input.samples;
  const Rows<float> hidden = units.of(units.pass.hidden);
  const float share = 1 / static_cast<float>(samples);
  float* mean = units.mean();
  float* inverse = units.inverse_spread();
  for (int j = 0; j < units.count; ++j) mean[j] = share * row_total(hidden[j], samples);
  for (int j = 0; j < units.count; ++j) {
    Vector squares = splat(0);
    for (int s = 0; s < samples; s += lanes) {
      Vector centred = load(hidden[j] + s) - splat(mean[j]);
      if (samples - s < lanes)
        centred = hn::IfThenElseZero(hn::FirstN(floats, static_cast<size_t>(samples - s)), centred);
      squares = hn::MulAdd(centred, centred, squares);
    }
    inverse[j] = share * total(squares) + batch_norm_epsilon;
  }
  for (int j = 0; j < units.count; j += lanes) {
    store_first(splat(1) / hn::Sqrt(load_first(inverse + j, units.count - j)), inverse + j, units.count - j);
  }
}

/// Without batch normalisation the product has added the bias already.
template <Activation activation>
void activate_units(const Units& units) {
  const int samples = units.pass.input.samples;
  const bool batch_norm = units.pass.shape.batch_norm;
  const Rows<float> hidden = units.of(units.pass.hidden);
  const Rows<float> slopes = units.of(units.pass.slope);
  if (batch_norm) measure_batch(units);
  for (int j = 0; j < units.count; ++j) {
    float* value = hidden[j];
    float* slope = slopes.data != nullptr ? slopes[j] : nullptr;
    if (!batch_norm) {
      for (int s = 0; s < samples; s += lanes) store_activated<activation>(load(value + s), value, slope, s);
      continue;
    }
    float* normalised = units.of(units.pass.normalised)[j];
    const Vector mean = splat(units.mean()[j]);
    const Vector inverse = splat(units.inverse_spread()[j]);
    const Vector gain = splat(units.gain()[j]);
    const Vector bias = splat(units.bias()[j]);
    for (int s = 0; s < samples; s += lanes) {
      const Vector standard = (load(value + s) - mean) * inverse;
      store(standard, normalised + s);
      store_activated<activation>(hn::MulAdd(standard, gain, bias), value, slope, s);
    }
  }
}

/// Turns `delta` from the gradient by the units' values into the gradient by their products, and writes the
/// gradients of their biases and gains.
inline void deactivate_units(const Units& units, float* gradient) {
  const NetworkShape& shape = units.pass.shape;
  const int samples = units.pass.input.samples;
  const Rows<float> delta = units.of(units.pass.delta);
  const Rows<float> slope = units.of(units.pass.slope);
  const Rows<float> normalised = units.of(units.pass.normalised);
  float* by_bias = gradient + shape.bias(0) + units.first;
  float* by_gain = gradient + shape.gain(0) + units.first;
  for (int j = 0; j < units.count; ++j) {
    Vector sum = splat(0);
    Vector moment = splat(0);
    for (int s = 0; s < samples; s += lanes) {
      const Vector value = load_first(delta[j] + s, samples - s) * load_first(slope[j] + s, samples - s);
      store(value, delta[j] + s);
      sum += value;
      if (shape.batch_norm) moment = hn::MulAdd(value, load_first(normalised[j] + s, samples - s), moment);
    }
    by_bias[j] = total(sum);
    if (shape.batch_norm) by_gain[j] = total(moment);
  }
  if (!shape.batch_norm) return;
  // delta = gain / spread (delta - mean(delta) - normalised mean(delta normalised))
  const float share = 1 / static_cast<float>(samples);
  for (int j = 0; j < units.count; ++j) {
    const Vector scale = splat(units.gain()[j] * units.inverse_spread()[j]);
    const Vector mean = splat(share * by_bias[j]);
    const Vector moment = splat(share * by_gain[j]);
    for (int s = 0; s < samples; s += lanes) {
      store(scale * hn::NegMulAdd(load(normalised[j] + s), moment, load(delta[j] + s) - mean), delta[j] + s);
    }
  }
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
