#pragma once

// What a path's numbers look like, where its file does not say what they are. `rows` is [time][noise].

#include <span>

namespace cuspde {

/// Each is true only on strong evidence, so a few numbers resemble neither.
bool resembles_increments(std::span<const double> rows, std::size_t noises);
bool resembles_values(std::span<const double> rows, std::size_t noises);

/// The mean square of the changes from row to row; 0 for one row.
double mean_square_change(std::span<const double> rows, std::size_t noises);

/// Whether the path may have moved from `earlier` to its first row in one `interval`: by no more than six
/// times its usual change, or a standard Brownian motion's.
bool may_follow(std::span<const double> earlier, std::span<const double> rows, double interval);

}  // namespace cuspde
