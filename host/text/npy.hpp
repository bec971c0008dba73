#pragma once

// NumPy's .npy files of one or two axes.

#include <string_view>
#include <vector>

namespace cuspde {

struct NpyArray {
  /// An array of one axis is a column.
  std::size_t rows = 1;
  std::size_t columns = 1;
  std::vector<double> values{};  ///< [row][column], all finite; there is at least one

  [[nodiscard]] NpyArray transposed() const;
};

bool is_npy(std::string_view bytes);

/// Reads integers and floats of either byte order, in C's or Fortran's order. `name` is for messages. With
/// `gaps`, a value may be NaN.
NpyArray parse_npy(std::string_view bytes, std::string_view name, bool gaps = false);

}  // namespace cuspde
