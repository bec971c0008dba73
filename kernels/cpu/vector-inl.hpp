// Highway compiles the -inl headers once for each instruction set, hence their toggling guards.
#if defined(CUSPDE_CPU_VECTOR_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CUSPDE_CPU_VECTOR_INL
#undef CUSPDE_CPU_VECTOR_INL
#else
#define CUSPDE_CPU_VECTOR_INL
#endif

#include <hwy/highway.h>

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
HWY_INLINE float total(Vector value) { return hn::GetLane(hn::SumOfLanes(floats, value)); }

/// The first `count` lanes, if that is fewer than all. The others load as zero, and are not stored.
HWY_INLINE Vector load_first(const float* source, int count) {
  if (count >= lanes) return load(source);
  return hn::MaskedLoad(hn::FirstN(floats, static_cast<size_t>(count)), floats, source);
}

HWY_INLINE void store_first(Vector value, float* target, int count) {
  if (count >= lanes) {
    store(value, target);
  } else {
    hn::BlendedStore(value, hn::FirstN(floats, static_cast<size_t>(count)), floats, target);
  }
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
  const Vector estimate = hn::ApproximateReciprocal(x);
  return hn::MulAdd(estimate, hn::NegMulAdd(x, estimate, splat(1)), estimate);
}

/// For x >= 0.
HWY_INLINE Vector quick_sqrt(Vector x) {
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

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
