#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include <cuspde/export.hpp>

namespace cuspde {

/// Reads a CSV file of `dim` coordinates a row.
CUSPDE_API std::vector<std::vector<double>> load_points(const std::filesystem::path& file, int dim);

/// Reads one number for all `dim` coordinates, or `dim` numbers with commas between them.
CUSPDE_API std::vector<double> parse_point(std::string_view text, int dim);

}  // namespace cuspde
