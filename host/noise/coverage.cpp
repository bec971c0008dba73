#include "host/noise/coverage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <cuspde/errors.hpp>

#include "host/text/characters.hpp"

namespace cuspde {
namespace {

/// A time printed to four digits may fall short by this share of the horizon.
constexpr double print_rounding = 5e-4;

/// Compares two Gaussian models of each column, with fitted variances: independent values, and independent
/// differences. The log-likelihood ratio is (n/2) log(sum of squared differences / sum of squared values),
/// which is about 0.35 n for increments, and exceeds r with a chance below exp(-r) for a Brownian path.
bool resembles_increments(const NoisePath& path) {
  constexpr double convincing = 6;
  const std::vector<double>& values = path.values();
  const auto noises = static_cast<std::size_t>(path.noises());
  double log_ratio = 0;
  for (std::size_t noise = 0; noise < noises; ++noise) {
    double levels = 0;
    double changes = 0;
    for (std::size_t at = noises + noise; at < values.size(); at += noises) {
      levels += values[at] * values[at];
      changes += std::pow(values[at] - values[at - noises], 2);
    }
    if (levels > 0 && changes > 0) {
      log_ratio += 0.5 * static_cast<double>(path.times().size() - 1) * std::log(changes / levels);
    }
  }
  return log_ratio > convincing;
}

/// The longest interval of the path that holds the middle of a shorter step, or 0. Rounding may stretch one
/// interval by a tenth, but cannot leave the path with fewer intervals than the grid has steps.
double coarsest_interval(const std::vector<double>& times, const std::vector<double>& grid) {
  const auto inside =
      std::ranges::count_if(times, [&](double t) { return t > grid.front() && t < grid.back(); });
  const double slack = inside + 2 < std::ssize(grid) ? 1 : 1.1;
  double coarsest = 0;
  for (std::size_t step = 1; step < grid.size(); ++step) {
    const auto after =
        std::upper_bound(times.begin() + 1, times.end() - 1, (grid[step - 1] + grid[step]) / 2);
    const double interval = *after - *(after - 1);
    if (interval > slack * (grid[step] - grid[step - 1])) coarsest = std::max(coarsest, interval);
  }
  return coarsest;
}

}  // namespace

std::optional<std::string> check_against_grid(const NoisePath& path,
                                              const std::vector<double>& ascending_grid, int noises) {
  const std::string name = printable(path.name());
  if (path.noises() != noises) {
    throw InputError(fmt::format("{}: the path has {} after the time, but the problem has {}", name,
                                 counted(path.noises(), "column"), counted(noises, "noise")));
  }

  const std::vector<double>& times = path.times();
  const double start = ascending_grid.front();
  const double end = ascending_grid.back();
  // A gap of a whole interval is a missing row, however short it is.
  const auto tolerance = [&](double interval) {
    return std::min(print_rounding * (end - start), interval / 2);
  };
  if (times.front() > start + tolerance(times[1] - times[0]) ||
      times.back() < end - tolerance(times.back() - times[times.size() - 2])) {
    throw InputError(
        fmt::format("{}: the noise path runs from t = {} to {}, and does not cover [{}, {}]\n"
                    "  Give the path's values, not its increments, at times from 0 to the horizon.",
                    name, times.front(), times.back(), start, end));
  }

  std::string warning;
  if (const double interval = coarsest_interval(times, ascending_grid); interval > 0) {
    warning = fmt::format(
        "{}: the noise path is coarser than the time grid, with intervals of up to {:.4g}, and is "
        "interpolated "
        "linearly; give a finer path or take fewer steps",
        name, interval);
  }
  if (resembles_increments(path)) {
    warning += warning.empty() ? name + ": the" : ". Also, the";
    warning +=
        " numbers look like increments, but are read as the path's values; if they are increments, give "
        "their running sum from 0";
  }
  if (warning.empty()) return {};
  return warning;
}

}  // namespace cuspde
