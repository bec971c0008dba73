#pragma once

#include <optional>
#include <string>
#include <vector>

#include <cuspde/noise.hpp>

namespace cuspde {

/// How far a printed time may miss 0 or the horizon, in a path with such an `interval`.
double time_tolerance(double horizon, double interval);

/// Throws an InputError unless the path has `noises` components and covers the grid, up to the rounding of
/// printed times. Returns a warning if it is coarser than the grid, seems to hold increments and not values,
/// or was read with doubts.
std::optional<std::string> check_against_grid(const NoisePath& path,
                                              const std::vector<double>& ascending_grid, int noises);

}  // namespace cuspde
