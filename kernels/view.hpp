#pragma once

#include <cstdint>
#include <type_traits>

#include "kernels/operation.hpp"

namespace cuspde {

/// The CPU kernels work on whole vectors: each row of a view of samples must start on a multiple of this
/// many floats, and they may overwrite a row's padding up to the next multiple. CUDA kernels need neither.
inline constexpr int row_alignment = 16;

CUSPDE_ANYWHERE constexpr int padded(int samples) {
  return (samples + row_alignment - 1) / row_alignment * row_alignment;
}

/// Device memory laid out as [replica][row][sample]. Per-replica vectors, such as weights, have one row.
template <class T>
struct View {
  T* data = nullptr;
  int replicas = 0;
  int rows = 0;
  int samples = 0;
  std::int64_t replica_stride = 0;
  std::int64_t row_stride = 0;

  [[nodiscard]] CUSPDE_ANYWHERE bool empty() const { return data == nullptr; }

  [[nodiscard]] CUSPDE_ANYWHERE T* row(int replica, int index = 0) const {
    return data + replica * replica_stride + index * row_stride;
  }

  [[nodiscard]] CUSPDE_ANYWHERE View slice_rows(int first, int count) const {
    return {empty() ? data : data + first * row_stride, replicas, count, samples, replica_stride, row_stride};
  }

  [[nodiscard]] CUSPDE_ANYWHERE View slice_samples(int first, int count) const {
    return {empty() ? data : data + first, replicas, rows, count, replica_stride, row_stride};
  }

  // NOLINTNEXTLINE(google-explicit-constructor): adds const, as a pointer does
  CUSPDE_ANYWHERE operator View<const T>() const
    requires(!std::is_const_v<T>)
  {
    return {data, replicas, rows, samples, replica_stride, row_stride};
  }
};

using Floats = View<float>;
using ConstFloats = View<const float>;
using Doubles = View<double>;

/// Each replica's rows by samples, as a matrix or its transpose.
struct Factor {
  ConstFloats matrix;
  bool transposed = false;
};

inline Factor transposed(ConstFloats matrix) { return {matrix, true}; }

/// Whether a product replaces what its result holds.
enum class Into : std::uint8_t { replace, add };

}  // namespace cuspde
