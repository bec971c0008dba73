#pragma once

// From the numbers that a user has recorded to a path: supplies the times, the start and the running sum.

#include <string>
#include <vector>

#include <cuspde/noise.hpp>

namespace cuspde {

struct NoiseRecord {
  std::size_t noises = 1;
  std::vector<double> times{};   ///< ascending, or empty if none were recorded
  std::vector<double> values{};  ///< [time][noise], at least one row
  /// Each guess that was made in reading them, as a clause.
  std::vector<std::string> doubts{};

  [[nodiscard]] std::size_t rows() const { return values.size() / noises; }
};

/// Afterwards it holds times and values. Whether they cover the horizon is left to `check_against_grid`.
void complete(NoiseRecord& record, const NoiseFormat& format);

}  // namespace cuspde
