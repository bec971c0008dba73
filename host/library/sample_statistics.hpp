#pragma once

#include <optional>
#include <span>
#include <vector>

#include <cuspde/solution.hpp>

namespace cuspde {

/// [sample][component], with at least one sample.
using Samples = std::vector<std::vector<double>>;

std::vector<double> mean_of(const Samples& samples);
/// With n - 1 in the denominator, so there is none for one sample.
std::optional<std::vector<double>> deviation_of(const Samples& samples);
/// Linear between the sorted values, as NumPy's and R's default.
std::vector<double> quantile_of(const Samples& samples, double level);

/// Of the statistics of at least two samples.
Statistics::Errors standard_errors_of(const Samples& samples, const Statistics& statistics,
                                      std::span<const double> levels);

}  // namespace cuspde
