#pragma once

// Numbers as they lie in memory, which is also how files and messages hold them.

#include <bit>
#include <iterator>
#include <string_view>
#include <vector>

namespace cuspde {

static_assert(std::endian::native == std::endian::little, "safetensors files are little-endian");

template <class Range>
std::string_view bytes_of(const Range& values) {
  return {reinterpret_cast<const char*>(std::data(values)), std::size(values) * sizeof(*std::data(values))};
}

/// `bytes` need not be aligned.
template <class T>
std::vector<T> values_in(std::string_view bytes) {
  std::vector<T> values(bytes.size() / sizeof(T));
  bytes.copy(reinterpret_cast<char*>(values.data()), values.size() * sizeof(T));
  return values;
}

}  // namespace cuspde
