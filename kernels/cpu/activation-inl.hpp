// What follows a hidden layer's product: batch normalisation and the activation, forward and backward.
#if defined(CUSPDE_CPU_ACTIVATION_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CUSPDE_CPU_ACTIVATION_INL
#undef CUSPDE_CPU_ACTIVATION_INL
#else
#define CUSPDE_CPU_ACTIVATION_INL
#endif

#include <algorithm>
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

/// A leaky ReLU's value has its argument's sign, so its slope is not stored.
HWY_INLINE Vector leaky_slope(Vector value) {
  return hn::IfThenElse(value > splat(0), splat(1), splat(leak));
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
    store(hn::Max(a, a * splat(leak)), value + sample);
  }
}

/// Consecutive hidden units of one replica, counted over [layer][tower][unit].
struct Units {
  const NetworkPass& pass;
  int replica;
  int first;
  int count;

  [[nodiscard]] Rows<float> of(const Floats& view) const { return {view, replica, first}; }
  /// Where the layer's product goes.
  [[nodiscard]] Rows<float> products() const {
    return of(pass.shape.batch_norm ? pass.normalised : pass.hidden);
  }
  [[nodiscard]] const float* bias() const { return pass.weights.row(replica) + pass.shape.bias(0) + first; }
  [[nodiscard]] const float* gain() const { return pass.weights.row(replica) + pass.shape.gain(0) + first; }
  [[nodiscard]] float* mean() const { return pass.statistics.row(replica) + first; }
  [[nodiscard]] float* inverse_spread() const { return mean() + 4 * pass.shape.width; }
  /// A unit for each lane. Their rows stay in the first-level cache from one stage to the next.
  [[nodiscard]] Units group(int from) const {
    return {pass, replica, first + from, std::min(lanes, count - from)};
  }
};

/// The activation's derivative at some units.
class Slopes {
 public:
  explicit Slopes(const Units& units)
      : stored_(units.pass.shape.activation == Activation::silu),
        rows_(units.of(stored_ ? units.pass.slope : units.pass.hidden)) {}

  HWY_INLINE Vector operator()(int unit, int sample, int count = lanes) const {
    const Vector value = load_first(rows_[unit] + sample, count);
    return stored_ ? value : leaky_slope(value);
  }

 private:
  bool stored_;
  Rows<float> rows_;
};

inline void measure_batch(const Units& group) {
  const int samples = group.pass.input.samples;
  const Rows<float> products = group.products();
  const Vector share = splat(1 / static_cast<float>(samples));
  float* mean = group.mean();
  store_first(share * row_totals({products.data, products.stride}, group.count, samples), mean, group.count);
  Totals squares;
  for (int j = 0; j < group.count; ++j) {
    Vector sum = splat(0);
    each_vector(samples, [&](int s, int count) HWY_ATTR {
      const Vector centred = first_lanes(load(products[j] + s) - splat(mean[j]), count);
      sum = hn::MulAdd(centred, centred, sum);
    });
    squares.set(j, sum);
  }
  const Vector variance = hn::MulAdd(share, squares.fold(), splat(batch_norm_epsilon));
  store_first(splat(1) / hn::Sqrt(variance), group.inverse_spread(), group.count);
}

/// Without batch normalisation the product has added the bias already.
template <Activation activation>
void activate_units(const Units& units) {
  const int samples = units.pass.input.samples;
  const bool batch_norm = units.pass.shape.batch_norm;
  const Rows<float> products = units.products();
  const Rows<float> hidden = units.of(units.pass.hidden);
  const Rows<float> slopes = units.of(units.pass.slope);
  for (int j = 0; j < units.count; ++j) {
    float* product = products[j];
    float* value = hidden[j];
    float* slope = slopes.data != nullptr ? slopes[j] : nullptr;
    if (!batch_norm) {
      for (int s = 0; s < samples; s += lanes)
        store_activated<activation>(load(product + s), value, slope, s);
      continue;
    }
    if (j % lanes == 0) measure_batch(units.group(j));
    const Vector mean = splat(units.mean()[j]);
    const Vector inverse = splat(units.inverse_spread()[j]);
    const Vector gain = splat(units.gain()[j]);
    const Vector bias = splat(units.bias()[j]);
    for (int s = 0; s < samples; s += lanes) {
      const Vector standard = (load(product + s) - mean) * inverse;
      store(standard, product + s);
      store_activated<activation>(hn::MulAdd(standard, gain, bias), value, slope, s);
    }
  }
}

template <bool BatchNorm>
void deactivate_group(const Units& group, float* gradient) {
  const int samples = group.pass.input.samples;
  const Rows<float> delta = group.of(group.pass.delta);
  const Rows<float> normalised = group.of(group.pass.normalised);
  const Slopes slopes(group);
  Totals sums;
  Totals moments;
  for (int j = 0; j < group.count; ++j) {
    Vector sum = splat(0);
    Vector moment = splat(0);
    each_vector(samples, [&](int s, int count) HWY_ATTR {
      const Vector value = load_first(delta[j] + s, count) * slopes(j, s, count);
      store(value, delta[j] + s);
      sum += value;
      if constexpr (BatchNorm) moment = hn::MulAdd(value, load_first(normalised[j] + s, count), moment);
    });
    sums.set(j, sum);
    moments.set(j, moment);
  }
  float* by_bias = gradient + group.pass.shape.bias(0) + group.first;
  store_first(sums.fold(), by_bias, group.count);
  if constexpr (BatchNorm) {
    float* by_gain = gradient + group.pass.shape.gain(0) + group.first;
    store_first(moments.fold(), by_gain, group.count);
    // delta = gain / spread (delta - mean(delta) - normalised mean(delta normalised))
    const float share = 1 / static_cast<float>(samples);
    const float* gain = group.gain();
    const float* inverse = group.inverse_spread();
    for (int j = 0; j < group.count; ++j) {
      const Vector scale = splat(gain[j] * inverse[j]);
      const Vector mean = splat(share * by_bias[j]);
      const Vector moment = splat(share * by_gain[j]);
      for (int s = 0; s < samples; s += lanes) {
        store(scale * hn::NegMulAdd(load(normalised[j] + s), moment, load(delta[j] + s) - mean),
              delta[j] + s);
      }
    }
  }
}

/// Turns `delta` from the gradient by the units' values into the gradient by their products, and writes the
/// gradients of their biases and gains.
inline void deactivate_units(const Units& units, float* gradient) {
  for (int j = 0; j < units.count; j += lanes) {
    (units.pass.shape.batch_norm ? deactivate_group<true> : deactivate_group<false>)(units.group(j),
                                                                                     gradient);
  }
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
