#pragma once

#include <optional>
#include <string>
#include <vector>

#include <cuspde/noise.hpp>

namespace cuspde {

/// Throws an InputError unless the path has `noises` components and covers the grid, up to the rounding of
/// printed times. Returns a warning if it is coarser than the grid, or seems to hold increments and not
/// values.
std::optional<std::string> check_against_grid(const NoisePath& path,
                                              const std::vector<double>& ascending_grid, int noises);

}  // namespace cuspde
