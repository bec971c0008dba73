// `apply` of kernels/operation.hpp for vectors. Highway's functions hold on a stated range only, so a
// vector with a lane outside it, or a NaN, takes the standard library's answer for that lane.
#if defined(CUSPDE_CPU_FUNCTIONS_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CUSPDE_CPU_FUNCTIONS_INL
#undef CUSPDE_CPU_FUNCTIONS_INL
#else
#define CUSPDE_CPU_FUNCTIONS_INL
#endif

#include <hwy/contrib/math/math-inl.h>

#include <array>
#include <numbers>

#include "kernels/cpu/vector-inl.hpp"
#include "kernels/operation.hpp"

HWY_BEFORE_NAMESPACE();
namespace cuspde::cpu::HWY_NAMESPACE {

using Mask = hn::Mask<FloatTag>;

HWY_NOINLINE inline Vector lane_by_lane(Op op, Vector a, Vector b) {
  std::array<float, lanes> first{};
  std::array<float, lanes> second{};
  store(a, first.data());
  store(b, second.data());
  for (int i = 0; i < lanes; ++i) first[i] = apply(op, first[i], second[i]);
  return load(first.data());
}

HWY_INLINE Vector where_valid(Mask valid, Vector value, Op op, Vector a, Vector b) {
  if (HWY_LIKELY(hn::AllTrue(floats, valid))) return value;
  return hn::IfThenElse(valid, value, lane_by_lane(op, a, b));
}

HWY_INLINE Mask between(float low, Vector a, float high) { return hn::And(a > splat(low), a < splat(high)); }

HWY_INLINE Vector keep_nan(Vector value, Vector a, Vector b) {
  return hn::IfThenElse(hn::Or(hn::IsNaN(a), hn::IsNaN(b)), a + b, value);
}

HWY_INLINE Vector indicator(Mask mask) { return hn::IfThenElseZero(mask, splat(1)); }

/// Highway's functions take integer parts, which must not overflow.
HWY_INLINE Vector tamed(Mask valid, Vector a) { return hn::IfThenElse(valid, a, splat(0.5F)); }

/// sin(n pi + r) = (-1)^n sin(r) for |r| <= pi / 2, in half the operations of Highway's. Two terms of pi
/// suffice only with a fused multiply-add. The cosine is the sine a quarter turn on.
template <Op op>
HWY_INLINE Vector sine(Vector a) {
  if constexpr (HWY_NATIVE_FMA == 0) return lane_by_lane(op, a, a);
  const Vector shift = splat(0x1.8p23F);
  const Vector inverse_pi = splat(std::numbers::inv_pi_v<float>);
  const Vector shifted =
      op == Op::sin ? hn::MulAdd(a, inverse_pi, shift) : hn::MulAdd(a, inverse_pi, splat(0.5F)) + shift;
  const Vector turns = op == Op::sin ? shifted - shift : shifted - shift - splat(0.5F);
  Vector r = hn::NegMulAdd(turns, splat(-0x1.777a5cp-24F), hn::NegMulAdd(turns, splat(0x1.921fb6p+1F), a));
  r = hn::Xor(r, shift_bits_left<31>(shifted));
  const Vector square = r * r;
  // The interpolant of (sin(r) / r - 1) / r^2 at Chebyshev's nodes.
  const Vector rest =
      polynomial(square, -0.166666667F, 0.00833333274F, -0.000198410801F, 2.75359767e-06F, -2.40689864e-08F);
  return where_valid(hn::Abs(a) < splat(1e4F), hn::MulAdd(r * square, rest, r), op, a, a);
}

/// 2^n exp(r) for |r| <= log(2) / 2, below 88. Where that is no normal number it is 0, as Gaussian tails
/// often are.
HWY_INLINE Vector exponential(Vector a) {
  // The low bits of the sum are n, with the exponent's bias.
  const Vector shift = splat(0x1.8p23F + 127);
  const Vector shifted = hn::MulAdd(a, splat(std::numbers::log2e_v<float>), shift);
  const Vector n = shifted - shift;
  const Vector r = hn::NegMulAdd(n, splat(0x1.7f7d1cp-20F), hn::NegMulAdd(n, splat(0x1.62e4p-1F), a));
  // A least-squares fit at Chebyshev's nodes, good to 4e-9.
  const Vector near_one =
      polynomial(r, 1, 1, 0.499999886F, 0.166665184F, 0.0416695337F, 0.00836892182F, 0.00137514085F);
  return hn::IfThenElseZero(a > splat(-87.3F), near_one * shift_bits_left<23>(shifted));
}

/// The networks' activation. A minimax rational function on [0, 9], good to 3e-7 of the value after rounding.
HWY_INLINE Vector hyperbolic_tangent(Vector a) {
  const Vector x = hn::Min(hn::Max(a, splat(-10)), splat(10));
  const Vector square = x * x;
  const Vector value = x *
                       polynomial(square, 1, 0.133839803F, 0.00349899616F, 2.06612639e-05F, 1.34198238e-08F) /
                       polynomial(square, 1, 0.467173018F, 0.0258902067F, 0.000329103851F, 7.80473015e-07F);
  return hn::IfThenElse(hn::IsNaN(a), a, hn::Min(hn::Max(value, splat(-1)), splat(1)));
}

template <Op op>
HWY_INLINE Vector transcendental(Vector a) {
  if constexpr (op == Op::exp) {
    return where_valid(a < splat(88), exponential(a), op, a, a);
  } else if constexpr (op == Op::sin || op == Op::cos) {
    return sine<op>(a);
  } else if constexpr (op == Op::log) {
    return where_valid(between(1e-37F, a, 1e38F), hn::Log(floats, a), op, a, a);
  } else if constexpr (op == Op::log1p) {
    return where_valid(between(-0.99F, a, 1e37F), hn::Log1p(floats, a), op, a, a);
  } else if constexpr (op == Op::atan) {
    return where_valid(hn::Abs(a) < splat(1e37F), hn::Atan(floats, a), op, a, a);
  } else if constexpr (op == Op::tanh) {
    return hyperbolic_tangent(a);
  } else if constexpr (op == Op::cosh) {
    const Vector grown = transcendental<Op::exp>(hn::Abs(a));
    return where_valid(hn::Abs(a) < splat(88), splat(0.5F) * (grown + splat(1) / grown), op, a, a);
  } else {
    return lane_by_lane(op, a, a);
  }
}

template <Op op>
HWY_INLINE Vector compute(Vector a, [[maybe_unused]] Vector b, [[maybe_unused]] Vector c) {
  // clang-format off
  if constexpr (op == Op::copy) return a;
  else if constexpr (op == Op::negate) return hn::Neg(a);
  else if constexpr (op == Op::abs) return hn::Abs(a);
  else if constexpr (op == Op::sign) return hn::IfThenElse(hn::Abs(a) > splat(0), hn::CopySign(splat(1), a), a);
  else if constexpr (op == Op::floor) return hn::Floor(a);
  else if constexpr (op == Op::sqrt) return hn::Sqrt(a);
  else if constexpr (op == Op::add) return a + b;
  else if constexpr (op == Op::subtract) return a - b;
  else if constexpr (op == Op::multiply) return a * b;
  else if constexpr (op == Op::divide) return a / b;
  else if constexpr (op == Op::min) return keep_nan(hn::Min(a, b), a, b);
  else if constexpr (op == Op::max) return keep_nan(hn::Max(a, b), a, b);
  else if constexpr (op == Op::less) return keep_nan(indicator(a < b), a, b);
  else if constexpr (op == Op::less_equal) return keep_nan(indicator(a <= b), a, b);
  else if constexpr (op == Op::equal) return keep_nan(indicator(a == b), a, b);
  else if constexpr (op == Op::multiply_add) return hn::MulAdd(a, b, c);
  else if constexpr (op == Op::select) return hn::IfThenElse(hn::IsNaN(a), a, hn::IfThenElse(a == splat(0), c, b));
  else if constexpr (op == Op::atan2) return lane_by_lane(op, a, b);
  // clang-format on
  else if constexpr (op == Op::power) {
    // The exponent's rounding error grows with it, so large ones go the slow way.
    const Vector exponent = b * hn::Log(floats, a);
    const Mask valid = hn::And(between(1e-37F, a, 1e38F), hn::Abs(exponent) < splat(16));
    return where_valid(valid, hn::Exp(floats, tamed(valid, exponent)), op, a, b);
  } else {
    return transcendental<op>(a);
  }
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
