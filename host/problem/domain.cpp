#include "host/problem/domain.hpp"

#include <fmt/core.h>

#include <cmath>

#include <cuspde/limits.hpp>

namespace cuspde::language {
namespace {

constexpr int default_steps = 32;

std::vector<double> corner(const Entry& entry, int dim, Constants& constants) {
  std::vector<double> values = constants.numbers(entry, "the region's " + entry.key);
  if (values.size() != 1 && std::ssize(values) != dim) {
    entry.refuse(fmt::format("the region's {} has {} numbers, but dim is {}", entry.key, values.size(), dim),
                 "Give one number for all coordinates, or one for each.");
  }
  values.resize(dim, values[0]);
  return values;
}

std::vector<double> listed_grid(const Entry& entry, double horizon, Constants& constants) {
  std::vector<double> grid = constants.numbers(entry, "the grid");
  if (std::ssize(grid) > limits::steps + 1) {
    entry.refuse(fmt::format("the grid has {} steps, and the limit is {}", grid.size() - 1, limits::steps));
  }
  const double rounding = 1e-6 * horizon;
  if (grid.size() < 2 || std::fabs(grid.front()) > rounding || std::fabs(grid.back() - horizon) > rounding) {
    entry.refuse(fmt::format("the grid runs from {} to {}, but must run from 0 to the horizon, {}",
                             grid.front(), grid.back(), horizon));
  }
  grid.front() = 0;
  grid.back() = horizon;
  for (std::size_t at = 1; at < grid.size(); ++at) {
    if (grid[at] > grid[at - 1]) continue;
    (entry.items.size() == grid.size() ? entry.items[at] : entry)
        .refuse(fmt::format("the grid's times must increase, but {} follows {}", grid[at], grid[at - 1]));
  }
  return grid;
}

}  // namespace

Region read_region(const Entry& table, int dim, Constants& constants) {
  const Entry& high = *table.find("high");
  Region region{.low = corner(*table.find("low"), dim, constants), .high = corner(high, dim, constants)};
  for (int at = 0; at < dim; ++at) {
    if (region.low[at] <= region.high[at]) continue;
    high.refuse(fmt::format("the region's high, {}, is below its low, {}, in coordinate {}", region.high[at],
                            region.low[at], at),
                "Swap them, or make them equal for a single point.");
  }
  return region;
}

std::vector<double> read_grid(const Entry* table, double horizon, Constants& constants) {
  const Entry* grid = table != nullptr ? table->find("grid") : nullptr;
  const Entry* count = table != nullptr ? table->find("steps") : nullptr;
  if (grid != nullptr && count != nullptr)
    grid->refuse_key("[solver] has both steps and grid", "Keep one of them.");
  if (grid != nullptr) return listed_grid(*grid, horizon, constants);

  const int steps = count != nullptr ? constants.count(*count, "steps", limits::steps) : default_steps;
  std::vector<double> times(steps + 1);
  for (int at = 0; at <= steps; ++at) times[at] = horizon * (static_cast<double>(at) / steps);
  return times;
}

std::optional<double> read_tolerance(const Entry* table, Constants& constants) {
  const Entry* entry = table != nullptr ? table->find("tolerance") : nullptr;
  if (entry == nullptr) return std::nullopt;
  const std::vector<double> values = constants.numbers(*entry, "the tolerance");
  if (values.size() != 1 || values[0] < limits::least_tolerance || values[0] >= 1) {
    entry->refuse(fmt::format("the tolerance must be one number from {} to below 1", limits::least_tolerance),
                  "It is a share of u's size: 1e-3 asks for 0.1%.");
  }
  return values[0];
}

}  // namespace cuspde::language
