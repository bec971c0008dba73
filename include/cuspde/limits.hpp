#pragma once

// The largest inputs that the library takes. Anything larger is refused at once with an InputError.

#include <cstddef>

namespace cuspde::limits {

inline constexpr int dim = 10'000;
/// A filter keeps a dense quadratic form and a covariance matrix.
inline constexpr int filter_dim = 512;
inline constexpr int components = 256;
inline constexpr int noises = 10'000;
inline constexpr int transport_noises = 128;
inline constexpr int averages = 8;
inline constexpr int steps = 100'000;
inline constexpr int paths = (1 << 20) - 1;
inline constexpr int runs = 4096;
inline constexpr int iterations = 10'000'000;
inline constexpr int width = 16'384;
inline constexpr int batch = 65'536;
inline constexpr int threads = 4096;
inline constexpr double effort = 1e6;
/// The kernels compute in single precision.
inline constexpr double least_tolerance = 1e-7;

inline constexpr std::size_t problem_file_bytes = std::size_t{32} << 20U;
/// A noise file or a point file.
inline constexpr std::size_t table_file_bytes = std::size_t{256} << 20U;
inline constexpr std::size_t table_rows = 4'000'000;
/// The numbers in a noise file, a point file or a sampled noise path.
inline constexpr std::size_t table_numbers = 50'000'000;

/// Brackets, calls, signs and powers inside one another.
inline constexpr int formula_nesting = 200;
/// The numbers, names and operations in one formula.
inline constexpr std::size_t formula_terms = 200'000;
/// The elements of all the values that a problem's constants and formulas compute, a value counting as at
/// least 64.
inline constexpr std::size_t formula_elements = 64'000'000;

}  // namespace cuspde::limits
