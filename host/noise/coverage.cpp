#include "host/noise/coverage.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include <cuspde/errors.hpp>

#include "host/noise/resemblance.hpp"
#include "host/text/characters.hpp"

namespace cuspde {
namespace {

/// A time printed to four digits may fall short by this share of the horizon.
constexpr double print_rounding = 5e-4;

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

/// What to do about a path that does not cover [start, end].
std::string remedy(const NoisePath& path, double start, double end) {
  const std::vector<double>& times = path.times();
  const double first = times[1] - times[0];
  const double last = times.back() - times[times.size() - 2];
  if (resembles_increments(path.values(), path.noises()))
    return "The numbers look like increments; if they are, pass --increments.";
  if (std::abs(times.back() + last - end) < last / 4) {
    return fmt::format(
        "It stops one interval short, as times from arange(0, T, dt) do. Add the row for t = {}, as "
        "linspace(0, T, n + 1) does; or, if these are increments, pass --increments.",
        end);
  }
  if (std::abs(times.front() - first - start) < first / 4)
    return fmt::format("It starts one interval late. Add the row for t = {}.", start);
  return "Give a path from 0 to the horizon, with its times in the problem's units.";
}

}  // namespace

double time_tolerance(double horizon, double interval) {
  // A gap of a whole interval is a missing row, however short it is.
  return std::min(print_rounding * horizon, interval / 2);
}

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
  if (times.front() > start + time_tolerance(end - start, times[1] - times[0]) ||
      times.back() < end - time_tolerance(end - start, times.back() - times[times.size() - 2])) {
    throw InputError(
        fmt::format("{}: the noise path runs from t = {} to {}, and does not cover [{}, {}]\n  {}", name,
                    times.front(), times.back(), start, end, remedy(path, start, end)));
  }

  std::vector<std::string> doubts;
  if (const double interval = coarsest_interval(times, ascending_grid); interval > 0) {
    doubts.push_back(
        fmt::format("the noise path is coarser than the time grid, with intervals of up to {:.4g}, and is "
                    "interpolated linearly; give a finer path or take fewer steps",
                    interval));
  }
  if (resembles_increments(path.values(), path.noises())) {
    doubts.emplace_back(
        "the numbers look like increments, but are read as the path's values; if they are "
        "increments, pass --increments");
  }
  doubts.insert(doubts.end(), path.doubts().begin(), path.doubts().end());
  if (doubts.empty()) return {};
  return fmt::format("{}: {}", name, fmt::join(doubts, ". Also, "));
}

}  // namespace cuspde
