#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>
#include <cuspde/noise.hpp>

#include "host/noise/file.hpp"
#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"

namespace cuspde {
namespace {

[[noreturn]] void refuse(const std::string& name, const std::string& cause) {
  throw InputError(printable(name) + ": " + cause);
}

std::size_t checked(int noises) {
  if (noises < 1 || noises > limits::noises) {
    throw InputError(fmt::format("noises must be from 1 to {}, not {}", limits::noises, noises));
  }
  return noises;
}

void check_format(const NoiseFormat& format) {
  if (!std::isfinite(format.horizon) || format.horizon <= 0)
    throw InputError(fmt::format("the horizon must be positive and finite, not {}", format.horizon));
}

void check_times(const std::vector<double>& times, const std::string& name) {
  for (std::size_t at = 0; at < times.size(); ++at) {
    if (!std::isfinite(times[at])) refuse(name, fmt::format("time number {} is not finite", at));
    if (at > 0 && times[at] <= times[at - 1]) {
      refuse(name, fmt::format("the times must ascend, but {} follows {}", times[at], times[at - 1]));
    }
  }
}

NoiseRecord read_record(const std::filesystem::path& file, int noises,
                        const std::optional<NoiseFormat>& format) {
  const std::size_t count = checked(noises);
  return parse_noise_file(read_file(file, "noise file", limits::table_file_bytes), file.string(), count,
                          format);
}

}  // namespace

struct NoisePath::State {
  std::vector<double> times;
  std::vector<double> values;
  std::string name;
  std::vector<std::string> doubts;
};

NoisePath::NoisePath(std::vector<double> times, std::vector<double> values, std::string name)
    : NoisePath(std::move(times), std::move(values), std::move(name), {}) {}

NoisePath::NoisePath(std::vector<double> times, std::vector<double> values, std::string name,
                     std::vector<std::string> doubts) {
  if (times.size() < 2) refuse(name, "a noise path needs at least two times");
  if (values.empty() || values.size() % times.size() != 0) {
    refuse(name, fmt::format("{} cannot be shared evenly among {} times", counted(values.size(), "value"),
                             times.size()));
  }
  check_times(times, name);
  const std::size_t noises = values.size() / times.size();
  for (std::size_t at = 0; at < values.size(); ++at) {
    if (!std::isfinite(values[at]))
      refuse(name, fmt::format("a value at t = {} is not finite", times[at / noises]));
  }
  state_ = std::make_shared<const State>(State{.times = std::move(times),
                                               .values = std::move(values),
                                               .name = std::move(name),
                                               .doubts = std::move(doubts)});
}

NoisePath NoisePath::from(std::vector<double> times, std::vector<double> numbers, int noises,
                          const NoiseFormat& format, std::string name) {
  check_format(format);
  check_times(times, name);
  NoiseRecord record{.noises = checked(noises), .times = std::move(times), .values = std::move(numbers)};
  const std::size_t rows = record.times.empty() ? record.rows() : record.times.size();
  if (rows == 0 || record.values.size() != rows * record.noises) {
    refuse(name, fmt::format("there must be a row of {} for each time, but there are {}{}",
                             counted(record.noises, "number"), counted(record.values.size(), "number"),
                             record.times.empty() ? "" : " and " + counted(rows, "time")));
  }
  complete(record, format);
  return {std::move(record.times), std::move(record.values), std::move(name), std::move(record.doubts)};
}

NoisePath NoisePath::load(const std::filesystem::path& file, int noises, const NoiseFormat& format) {
  check_format(format);
  NoiseRecord record = read_record(file, noises, format);
  complete(record, format);
  return {std::move(record.times), std::move(record.values), printable(file.string()),
          std::move(record.doubts)};
}

NoisePath NoisePath::load(const std::filesystem::path& file, int noises) {
  NoiseRecord record = read_record(file, noises, std::nullopt);
  return {std::move(record.times), std::move(record.values), printable(file.string())};
}

const std::vector<std::string>& NoisePath::doubts() const { return state_->doubts; }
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
