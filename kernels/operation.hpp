#pragma once

// The elementwise operations of formulas, defined once for the host's doubles and the kernels' floats.

#include <cmath>
#include <cstdint>

#ifdef __CUDACC__
#define CUSPDE_ANYWHERE __host__ __device__
#else
#define CUSPDE_ANYWHERE
#endif

namespace cuspde {

// clang-format off
enum class Op : std::uint8_t {
  // One operand.
  copy, negate, abs, sign, floor, sqrt, exp, expm1, log, log1p, sin, cos, tan, asin, acos, atan,
  sinh, cosh, tanh, asinh, acosh, atanh, erf, erfc,
  // Two operands. Comparisons give 1 or 0.
  add, subtract, multiply, divide, power, min, max, atan2, less, less_equal, equal,
  // Three operands: a b + c, and (a != 0 ? b : c).
  multiply_add, select,
  // A vector to a scalar; `dot` takes two.
  sum, product, smallest, largest, dot,
  // A constant matrix times a vector.
  matmul,
  // Random vectors: standard normal, and uniform on (0, 1].
  normal, uniform,
};
// clang-format on

CUSPDE_ANYWHERE constexpr bool is_elementwise(Op op) { return op <= Op::select; }
CUSPDE_ANYWHERE constexpr bool is_reduction(Op op) { return op >= Op::sum && op <= Op::dot; }
CUSPDE_ANYWHERE constexpr bool is_random(Op op) { return op >= Op::normal; }

CUSPDE_ANYWHERE constexpr int operand_count(Op op) {
  if (is_random(op)) return 0;
  if (op == Op::multiply_add || op == Op::select) return 3;
  return (op >= Op::add && op <= Op::equal) || op == Op::dot ? 2 : 1;
}

/// One element of an elementwise operation. A NaN survives everything but the branch that `select` drops,
/// so that `max(log(x), 0)` cannot hide a fault.
template <class Real>
CUSPDE_ANYWHERE Real apply(Op op, Real a, Real b = 0, Real c = 0) {
  const bool unordered = std::isnan(a) || std::isnan(b);
  switch (op) {
    case Op::negate: return -a;
    case Op::abs: return std::fabs(a);
    case Op::sign: return a == 0 || std::isnan(a) ? a : std::copysign(Real{1}, a);
    case Op::floor: return std::floor(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::exp: return std::exp(a);
    case Op::expm1: return std::expm1(a);
    case Op::log: return std::log(a);
    case Op::log1p: return std::log1p(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::atan: return std::atan(a);
    case Op::sinh: return std::sinh(a);
    case Op::cosh: return std::cosh(a);
    case Op::tanh: return std::tanh(a);
    case Op::asinh: return std::asinh(a);
    case Op::acosh: return std::acosh(a);
    case Op::atanh: return std::atanh(a);
    case Op::erf: return std::erf(a);
    case Op::erfc: return std::erfc(a);
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::power: return unordered ? a + b : std::pow(a, b);
    case Op::min: return unordered ? a + b : std::fmin(a, b);
    case Op::max: return unordered ? a + b : std::fmax(a, b);
    case Op::atan2: return std::atan2(a, b);
    case Op::less: return unordered ? a + b : static_cast<Real>(a < b);
    case Op::less_equal: return unordered ? a + b : static_cast<Real>(a <= b);
    case Op::equal: return unordered ? a + b : static_cast<Real>(a == b);
    case Op::multiply_add: return a * b + c;
    case Op::select:
      if (std::isnan(a)) return a;
      return a != 0 ? b : c;
    default: return a;
  }
}

/// The elementwise operation that a reduction folds with.
CUSPDE_ANYWHERE constexpr Op fold_of(Op reduction) {
  switch (reduction) {
    case Op::product: return Op::multiply;
    case Op::smallest: return Op::min;
    case Op::largest: return Op::max;
    default: return Op::add;
  }
}

}  // namespace cuspde
