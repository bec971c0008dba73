#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include <cuspde/export.hpp>

namespace cuspde {

/// Reads a CSV or .npy file of `dim` coordinates a row. `warn` hears of a row that may have been meant
/// otherwise: a first row that may be pandas' header, or an empty line that may be a missing value.
CUSPDE_API std::vector<std::vector<double>> load_points(const std::filesystem::path& file, int dim,
                                                        const std::function<void(const std::string&)>& warn);
/// The same, with no word of those doubts.
CUSPDE_API std::vector<std::vector<double>> load_points(const std::filesystem::path& file, int dim);

/// Reads one number for all `dim` coordinates, or `dim` numbers with commas between them.
CUSPDE_API std::vector<double> parse_point(std::string_view text, int dim);

}  // namespace cuspde
