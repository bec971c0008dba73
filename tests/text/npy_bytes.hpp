#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace cuspde {

/// A file of version 1, as np.save writes it. `type` is such as "<f8", and must be that of T.
template <class T = double>
std::string npy_bytes(const std::vector<T>& numbers, const std::string& shape,
                      const std::string& type = "<f8", bool fortran = false) {
  std::string header = "{'descr': '" + type + "', 'fortran_order': " + (fortran ? "True" : "False") +
                       ", 'shape': " + shape + ", }";
  header.resize(117, ' ');
  std::string bytes = std::string("\x93NUMPY\1\0\x76\0", 10) + header + "\n";
  for (const T& number : numbers) {
    std::string element(reinterpret_cast<const char*>(&number), sizeof number);
    if (type[0] == '>') std::ranges::reverse(element);
    bytes += element;
  }
  return bytes;
}

}  // namespace cuspde
