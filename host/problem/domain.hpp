#pragma once

// Where and when the answer is wanted.

#include <optional>
#include <vector>

#include "host/problem/constants.hpp"

namespace cuspde::language {

struct Region {
  std::vector<double> low;
  std::vector<double> high;
};

/// Reads `[region]`, whose keys are known to be there.
Region read_region(const Entry& table, int dim, Constants& constants);

/// The times of `[solver]`, which may be absent, from exactly 0 to exactly the horizon.
std::vector<double> read_grid(const Entry* table, double horizon, Constants& constants);

/// The `tolerance` of `[solver]`, if it has one.
std::optional<double> read_tolerance(const Entry* table, Constants& constants);

}  // namespace cuspde::language
