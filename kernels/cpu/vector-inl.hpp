// Highway compiles the -inl headers once for each instruction set, hence their toggling guards.
#if defined(CUSPDE_CPU_VECTOR_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CUSPDE_CPU_VECTOR_INL
#undef CUSPDE_CPU_VECTOR_INL
#else
#define CUSPDE_CPU_VECTOR_INL
#endif

#include <hwy/highway.h>

#include <array>
#include <cstring>

#include "kernels/view.hpp"

HWY_BEFORE_NAMESPACE();
namespace cuspde::cpu::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using FloatTag = hn::CappedTag<float, row_alignment>;
using Vector = hn::Vec<FloatTag>;
inline constexpr FloatTag floats{};
inline constexpr int lanes = static_cast<int>(hn::MaxLanes(floats));

HWY_INLINE Vector splat(float value) { return hn::Set(floats, value); }
HWY_INLINE Vector load(const float* source) { return hn::LoadU(floats, source); }
HWY_INLINE void store(Vector value, float* target) { hn::StoreU(value, floats, target); }

/// The first `count` lanes, if that is fewer than all. The others load as zero, and are not stored.
HWY_INLINE Vector load_first(const float* source, int count) {
  if (count >= lanes) return load(source);
  if constexpr (HWY_ARCH_X86)
    return hn::MaskedLoad(hn::FirstN(floats, static_cast<size_t>(count)), floats, source);
  // Elsewhere a masked load reads the whole vector, which may run past the allocation.
  std::array<float, lanes> parts{};
  for (int lane = 0; lane + 1 < lanes; ++lane) {
    if (lane < count) parts[lane] = source[lane];
  }
  return load(parts.data());
}

HWY_INLINE void store_first(Vector value, float* target, int count) {
  if (count >= lanes) {
    store(value, target);
  } else if constexpr (HWY_TARGET == HWY_AVX3) {
    hn::BlendedStore(value, hn::FirstN(floats, static_cast<size_t>(count)), floats, target);
  } else {
    // Elsewhere a blended store is slow, or rewrites the other lanes, which may be another thread's.
    std::array<float, lanes> parts;  // NOLINT(*-member-init): written first
    store(value, parts.data());
#pragma GCC unroll 3
    for (int size = lanes / 2; size > 0; size /= 2) {
      const int first = count & -(2 * size);
      if ((count & size) != 0) std::memcpy(target + first, parts.data() + first, size * sizeof(float));
    }
  }
}

HWY_INLINE Vector first_lanes(Vector value, int count) {
  return count >= lanes ? value : hn::IfThenElseZero(hn::FirstN(floats, static_cast<size_t>(count)), value);
}

/// Calls visit(first, count) on whole vectors, and then on the rest.
template <class Visit>
HWY_INLINE void each_vector(int length, const Visit& visit) {
  int first = 0;
  for (; first + lanes <= length; first += lanes) visit(first, lanes);
  if (first < length) visit(first, length - first);
}

template <int Places>
HWY_INLINE Vector shift_bits_left(Vector value) {
  return hn::BitCast(floats, hn::ShiftLeft<Places>(hn::BitCast(hn::RebindToUnsigned<FloatTag>{}, value)));
}

/// c0 + x (c1 + x (...)).
template <class... Rest>
HWY_INLINE Vector polynomial([[maybe_unused]] Vector x, float c0, Rest... rest) {
  if constexpr (sizeof...(rest) == 0) {
    return splat(c0);
  } else {
    return hn::MulAdd(polynomial(x, rest...), x, splat(c0));
  }
}

// An estimate and one Newton step give about 22 bits, several times sooner than the divider does.

HWY_INLINE Vector quick_reciprocal(Vector x) {
  // Arm's estimate has only 8 bits.
  if constexpr (HWY_ARCH_ARM) return splat(1) / x;
  const Vector estimate = hn::ApproximateReciprocal(x);
  return hn::MulAdd(estimate, hn::NegMulAdd(x, estimate, splat(1)), estimate);
}

/// For x >= 0.
HWY_INLINE Vector quick_sqrt(Vector x) {
  // Narrower vectors pass the divider in one piece, beside the other arithmetic.
  if constexpr (lanes < 16) return hn::Sqrt(x);
  const Vector inverse = hn::ApproximateReciprocalSqrt(hn::Max(x, splat(1e-36F)));
  const Vector root = x * inverse;
  return root * hn::NegMulAdd(root, inverse * splat(0.5F), splat(1.5F));
}

/// One replica's part of a view.
template <class T>
struct Rows {
  T* data;
  std::int64_t stride;

  Rows(T* first, std::int64_t row_stride) : data(first), stride(row_stride) {}
  template <class U>
  Rows(const View<U>& view, int replica, int first = 0)
      : data(view.empty() ? nullptr : view.row(replica, first)), stride(view.row_stride) {}

  T* operator[](int row) const { return data + row * stride; }
};

/// Adds up the lanes of several vectors at once, in a third of the operations that each would take alone.
class Totals {
 public:
  HWY_INLINE Totals() {
#pragma GCC unroll 16
    for (Vector& vector : vectors_) vector = splat(0);
  }

  HWY_INLINE void set(int index, Vector value) { vectors_[index] = value; }

  /// Lane j is the total of vector j.
  HWY_INLINE Vector fold() {
#if HWY_TARGET != HWY_SCALAR
#pragma GCC unroll 4
    for (int left = lanes / 2; left > 0; left /= 2) {
#pragma GCC unroll 8
      for (int j = 0; j < left; ++j) {
        vectors_[j] = hn::ConcatEven(floats, vectors_[2 * j + 1], vectors_[2 * j]) +
                      hn::ConcatOdd(floats, vectors_[2 * j + 1], vectors_[2 * j]);
      }
    }
#endif
    return vectors_[0];
  }

 private:
  Vector vectors_[lanes];  // NOLINT(*-avoid-c-arrays): std::array drops the vector's alignment
};

/// Lane j is the total of row j, for the first `count`.
HWY_INLINE Vector row_totals(Rows<const float> rows, int count, int samples) {
  Totals totals;
  for (int j = 0; j < count; ++j) {
    Vector sum = splat(0);
    each_vector(samples, [&](int s, int present) HWY_ATTR { sum += load_first(rows[j] + s, present); });
    totals.set(j, sum);
  }
  return totals.fold();
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
