#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>
#include <cuspde/noise.hpp>

#include "host/text/characters.hpp"
#include "host/text/table.hpp"

namespace cuspde {

struct NoisePath::State {
  std::vector<double> times;
  std::vector<double> values;
  std::string name;
};

NoisePath::NoisePath(std::vector<double> times, std::vector<double> values, std::string name) {
  const auto refuse = [&](const std::string& cause) { throw InputError(printable(name) + ": " + cause); };
  if (times.size() < 2) refuse("a noise path needs at least two times");
  if (values.empty() || values.size() % times.size() != 0) {
    refuse(fmt::format("{} cannot be shared evenly among {} times", counted(values.size(), "value"),
                       times.size()));
  }
  const std::size_t noises = values.size() / times.size();
  for (std::size_t at = 0; at < times.size(); ++at) {
    if (!std::isfinite(times[at])) refuse(fmt::format("time number {} is not finite", at));
    if (at > 0 && times[at] <= times[at - 1]) {
      refuse(fmt::format("the times must ascend, but {} follows {}", times[at], times[at - 1]));
    }
  }
  for (std::size_t at = 0; at < values.size(); ++at) {
    if (!std::isfinite(values[at]))
      refuse(fmt::format("a value at t = {} is not finite", times[at / noises]));
  }
  state_ = std::make_shared<const State>(
      State{.times = std::move(times), .values = std::move(values), .name = std::move(name)});
}

NoisePath NoisePath::load(const std::filesystem::path& file, int noises) {
  if (noises < 1 || noises > limits::noises) {
    throw InputError(fmt::format("noises must be from 1 to {}, not {}", limits::noises, noises));
  }
  const std::size_t columns = static_cast<std::size_t>(noises) + 1;
  const std::string advice =
      fmt::format("Each row of a noise file holds a time and then {}, as the problem has {}.",
                  counted(columns - 1, "value"), counted(columns - 1, "noise"));
  const NumberTable table =
      load_table(file, "noise file", {.columns = columns, .timed = true, .advice = advice});

  const std::size_t rows = table.lines.size();
  const auto time = [&](std::size_t row) { return table.values[row * columns]; };
  const bool newest_first = rows > 1 && time(1) < time(0) && time(rows - 1) < time(0);
  for (std::size_t row = 1; row < rows; ++row) {
    if (newest_first ? time(row) < time(row - 1) : time(row) > time(row - 1)) continue;
    refuse_row(file.string(), table.lines[row],
               time(row) == time(row - 1)
                   ? fmt::format("the time {} is repeated", time(row))
                   : fmt::format("the time {} is out of order after {}", time(row), time(row - 1)),
               "A noise file holds one path, with increasing times in the first column.");
  }

  std::vector<double> times;
  std::vector<double> values;
  for (std::size_t count = 0; count < rows; ++count) {
    const double* row = &table.values[(newest_first ? rows - 1 - count : count) * columns];
    times.push_back(row[0]);
    values.insert(values.end(), row + 1, row + columns);
  }
  return {std::move(times), std::move(values), printable(file.string())};
}

const std::string& NoisePath::name() const { return state_->name; }
int NoisePath::noises() const { return static_cast<int>(state_->values.size() / state_->times.size()); }
const std::vector<double>& NoisePath::times() const { return state_->times; }
const std::vector<double>& NoisePath::values() const { return state_->values; }

std::vector<double> NoisePath::at(double t) const {
  if (std::isnan(t)) throw InputError(printable(name()) + ": the time is not a number");
  const auto after = std::upper_bound(times().begin() + 1, times().end() - 1, t);
  const double share = std::clamp((t - *(after - 1)) / (*after - *(after - 1)), 0.0, 1.0);
  const auto later = values().begin() + (after - times().begin()) * noises();
  std::vector<double> result(noises());
  std::transform(later - noises(), later, later, result.begin(),
                 [&](double from, double to) { return std::lerp(from, to, share); });
  return result;
}

}  // namespace cuspde
