// Matrix products on the layouts that the networks already have, so nothing is packed. At these sizes a
// library's call and packing costs are a large share of the product itself.
#if defined(CUSPDE_CPU_PRODUCT_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CUSPDE_CPU_PRODUCT_INL
#undef CUSPDE_CPU_PRODUCT_INL
#else
#define CUSPDE_CPU_PRODUCT_INL
#endif

#include <algorithm>
#include <array>

#include "kernels/cpu/vector-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cuspde::cpu::HWY_NAMESPACE {

/// c[m][n] = start + sum over k of a(m, k) b[k][n], where n runs along the vectors. The rows of b are padded
/// to whole vectors; those of c need not be.
struct Product {
  int rows = 0;
  int columns = 0;
  int depth = 0;
  const float* a = nullptr;
  std::int64_t a_row_stride = 0;
  std::int64_t a_depth_stride = 0;
  Rows<const float> b;
  Rows<float> c;
  /// The start is c itself, or else bias[m], or else zero.
  bool accumulate = false;
  const float* bias = nullptr;
};

inline constexpr bool has_32_registers = HWY_TARGET == HWY_AVX3 || HWY_ARCH_ARM_A64;
inline constexpr int panel_vectors = has_32_registers ? 4 : 2;
inline constexpr int panel_columns = panel_vectors * lanes;

/// Keeps a Height x Width tile of vectors in registers. The last of each row has `tail` lanes.
template <int Height, int Width, bool AdjacentRows>
HWY_INLINE void multiply_tile(const Product& p, int row, int tail) {
  Vector sums[Height][Width];  // NOLINT(*-avoid-c-arrays): std::array drops the vector's alignment
  const auto each_sum = [&](const auto& visit) HWY_ATTR {
    float* c = p.c[row];
#pragma GCC unroll 16
    for (int m = 0; m < Height; ++m, c += p.c.stride) {
#pragma GCC unroll 4
      for (int n = 0; n < Width; ++n) visit(sums[m][n], m, c + n * lanes, n + 1 < Width ? lanes : tail);
    }
  };
  if (p.accumulate) {
    each_sum([](Vector& sum, int, float* c, int count) HWY_ATTR { sum = load_first(c, count); });
  } else if (p.bias != nullptr) {
    each_sum([&](Vector& sum, int m, float*, int) HWY_ATTR { sum = splat(p.bias[row + m]); });
  } else {
    each_sum([](Vector& sum, int, float*, int) HWY_ATTR { sum = splat(0); });
  }
  const std::int64_t row_stride = AdjacentRows ? 1 : p.a_row_stride;
  const std::int64_t depth_stride = AdjacentRows ? p.a_depth_stride : 1;
  const std::int64_t b_stride = p.b.stride;
  const float* a = p.a + row * row_stride;
  const float* b = p.b.data;
  for (int k = 0; k < p.depth; ++k) {
    // Such steps are too long for the processor to foresee the line that a later tile needs.
    if constexpr (AdjacentRows) __builtin_prefetch(a + row_alignment);
    Vector across[Width];  // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 4
    for (int n = 0; n < Width; ++n) across[n] = load(b + n * lanes);
#pragma GCC unroll 16
    for (int m = 0; m < Height; ++m) {
      const Vector factor = splat(a[m * row_stride]);
#pragma GCC unroll 4
      for (int n = 0; n < Width; ++n) sums[m][n] = hn::MulAdd(factor, across[n], sums[m][n]);
    }
    a += depth_stride;
    b += b_stride;
  }
  each_sum([](Vector& sum, int, float* c, int count) HWY_ATTR { store_first(sum, c, count); });
}

template <int Width, bool AdjacentRows>
HWY_NOINLINE void multiply_panel(const Product& product) {
  // Unlike the original, a copy is known to be out of reach of the stores.
  const Product p = product;
  constexpr int height = Width == panel_vectors ? 6 : 8;
  const int tail = p.columns - (Width - 1) * lanes;
  int row = 0;
  if (tail == lanes) {
    for (; row + height <= p.rows; row += height) multiply_tile<height, Width, AdjacentRows>(p, row, lanes);
  }
  for (; row + height <= p.rows; row += height) multiply_tile<height, Width, AdjacentRows>(p, row, tail);
  for (; row + 4 <= p.rows; row += 4) multiply_tile<4, Width, AdjacentRows>(p, row, tail);
  for (; row + 2 <= p.rows; row += 2) multiply_tile<2, Width, AdjacentRows>(p, row, tail);
  if (row < p.rows) multiply_tile<1, Width, AdjacentRows>(p, row, tail);
}

template <bool AdjacentRows, int Width = panel_vectors>
HWY_INLINE void multiply_narrowest_panel(const Product& p) {
  if constexpr (Width > 1) {
    if (p.columns <= (Width - 1) * lanes) return multiply_narrowest_panel<AdjacentRows, Width - 1>(p);
  }
  multiply_panel<Width, AdjacentRows>(p);
}

/// Splits `length` evenly into the fewest parts of at most `most`, and gives their size.
constexpr int even_part(int length, int most) {
  const int parts = (length + most - 1) / most;
  return (length + parts - 1) / parts;
}

/// One of a's two strides must be 1.
inline void multiply(const Product& whole) {
  // A slab of b stays in the first-level cache while a band of a's rows passes over it. Slabs and bands are
  // finished one by one, so that a large b or c comes from memory in whole rows.
  const int slab = even_part(whole.depth, has_32_registers ? 50 : 100);
  const int band = whole.rows > 512 ? 48 : whole.rows;
  for (int first = 0; first < whole.depth; first += slab) {
    for (int row = 0; row < whole.rows; row += band) {
      Product part = whole;
      part.rows = std::min(band, whole.rows - row);
      part.depth = std::min(slab, whole.depth - first);
      part.a += first * whole.a_depth_stride + row * whole.a_row_stride;
      part.accumulate = whole.accumulate || first > 0;
      if (whole.bias != nullptr) part.bias += row;
      for (int column = 0; column < whole.columns; column += panel_columns) {
        part.columns = std::min(panel_columns, whole.columns - column);
        part.b.data = whole.b[first] + column;
        part.c.data = whole.c[row] + column;
        if (whole.a_row_stride == 1) {
          multiply_narrowest_panel<true>(part);
        } else {
          multiply_narrowest_panel<false>(part);
        }
      }
    }
  }
}

/// Transposes a square of `lanes` rows, of which those from `rows` on count as zero.
HWY_INLINE void transpose_square(Rows<const float> source, int rows, Rows<float> target) {
#if HWY_TARGET == HWY_AVX2
  // Its shuffles are slow across a vector's halves, so the loads do that part.
  if (rows >= lanes) {
    constexpr hn::Half<FloatTag> half{};
#pragma GCC unroll 2
    for (int first = 0; first < lanes; first += 4) {
      const auto pair = [&](int i) HWY_ATTR {
        return hn::Combine(floats, hn::LoadU(half, source[i + 4] + first),
                           hn::LoadU(half, source[i] + first));
      };
      const Vector low_even = hn::InterleaveLower(floats, pair(0), pair(2));
      const Vector low_odd = hn::InterleaveLower(floats, pair(1), pair(3));
      const Vector high_even = hn::InterleaveUpper(floats, pair(0), pair(2));
      const Vector high_odd = hn::InterleaveUpper(floats, pair(1), pair(3));
      store(hn::InterleaveLower(floats, low_even, low_odd), target[first]);
      store(hn::InterleaveUpper(floats, low_even, low_odd), target[first + 1]);
      store(hn::InterleaveLower(floats, high_even, high_odd), target[first + 2]);
      store(hn::InterleaveUpper(floats, high_even, high_odd), target[first + 3]);
    }
    return;
  }
#endif
  Vector square[lanes];  // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 16
  for (int i = 0; i < lanes; ++i) square[i] = i < rows ? load(source[i]) : splat(0);
#if HWY_TARGET != HWY_SCALAR
  // Each round rotates the bits of (row, lane) by one place.
#pragma GCC unroll 4
  for (int round = 1; round < lanes; round *= 2) {
    Vector next[lanes];  // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 8
    for (int i = 0; i < lanes / 2; ++i) {
      next[i] = hn::ConcatEven(floats, square[2 * i + 1], square[2 * i]);
      next[i + lanes / 2] = hn::ConcatOdd(floats, square[2 * i + 1], square[2 * i]);
    }
#pragma GCC unroll 16
    for (int i = 0; i < lanes; ++i) square[i] = next[i];
  }
#endif
#pragma GCC unroll 16
  for (int i = 0; i < lanes; ++i) store(square[i], target[i]);
}

/// c[m][n] = sum over samples of a[m][s] b[n][s].
struct Correlation {
  int rows = 0;
  int columns = 0;
  int samples = 0;
  Rows<const float> a;
  Rows<const float> b;
  Rows<float> c;
  /// Whether entries above the diagonal may be skipped.
  bool lower = false;
  bool accumulate = false;
};

inline void correlate(const Correlation& whole) {
  constexpr int block = 64;
  alignas(64) std::array<float, block * panel_columns> storage;  // NOLINT(*-member-init): written first
  const Rows<float> turned{storage.data(), panel_columns};
  for (int column = 0; column < whole.columns; column += panel_columns) {
    const int columns = std::min(panel_columns, whole.columns - column);
    const int row = whole.lower ? column : 0;
    for (int sample = 0; sample < whole.samples; sample += block) {
      const int depth = std::min(block, whole.samples - sample);
      for (int n = 0; n < columns; n += lanes) {
        for (int s = 0; s < depth; s += lanes) {
          transpose_square({whole.b[column + n] + sample + s, whole.b.stride}, columns - n,
                           {turned[s] + n, turned.stride});
        }
      }
      multiply_narrowest_panel<false>({.rows = whole.rows - row,
                                       .columns = columns,
                                       .depth = depth,
                                       .a = whole.a[row] + sample,
                                       .a_row_stride = whole.a.stride,
                                       .a_depth_stride = 1,
                                       .b = {turned.data, turned.stride},
                                       .c = {whole.c[row] + column, whole.c.stride},
                                       .accumulate = whole.accumulate || sample > 0});
    }
  }
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
