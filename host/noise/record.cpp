#include "host/noise/record.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "host/noise/coverage.hpp"
#include "host/noise/resemblance.hpp"

namespace cuspde {
namespace {

/// Rounding may stretch a printed interval by this much.
constexpr double stretch = 1.1;

bool row_is_zero(const NoiseRecord& record, std::size_t row) {
  return std::ranges::all_of(std::span(record.values).subspan(row * record.noises, record.noises),
                             [](double value) { return value == 0; });
}

void prepend_zeros(NoiseRecord& record) { record.values.insert(record.values.begin(), record.noises, 0.0); }

bool may_follow_zero(const NoiseRecord& record, double interval) {
  return may_follow(std::vector<double>(record.noises), record.values, interval);
}

struct Intervals {
  double shortest = HUGE_VAL;
  double longest = 0;
};

/// Both are `otherwise` if there is only one time.
Intervals intervals_of(const std::vector<double>& times, double otherwise) {
  if (times.size() < 2) return {otherwise, otherwise};
  Intervals range;
  for (std::size_t at = 1; at < times.size(); ++at) {
    range.shortest = std::min(range.shortest, times[at] - times[at - 1]);
    range.longest = std::max(range.longest, times[at] - times[at - 1]);
  }
  return range;
}

bool starts_after_zero(const std::vector<double>& times, double horizon) {
  return times[0] > time_tolerance(horizon, times.size() > 1 ? times[1] - times[0] : horizon);
}

bool starts_one_interval_late(const std::vector<double>& times, double horizon) {
  return starts_after_zero(times, horizon) && times[0] <= stretch * intervals_of(times, horizon).longest;
}

/// For increments that are listed at the starts of their intervals: where the last of those ends.
double end_of_last_interval(const std::vector<double>& times, double horizon) {
  const auto [shortest, longest] = intervals_of(times, horizon);
  const double gap = horizon - times.back();
  const double mean =
      times.size() > 1 ? (times.back() - times[0]) / static_cast<double>(times.size() - 1) : gap;
  const bool uneven = longest > stretch * stretch * shortest;
  const bool reaches = uneven ? gap > time_tolerance(horizon, shortest) && gap <= stretch * longest
                              : std::abs(gap - mean) <= time_tolerance(horizon, mean);
  return reaches ? horizon : times.back() + mean;
}

/// Gives the increments a first row of zeros, and each of the others the time at which it ends.
void align_increments(NoiseRecord& record, double horizon) {
  std::vector<double>& times = record.times;
  if (times.empty()) {
    if (!row_is_zero(record, 0) || record.rows() == 1) prepend_zeros(record);
  } else if (starts_after_zero(times, horizon)) {
    // One that starts later still is left with its gap, and will be refused for it.
    const bool adjoins = starts_one_interval_late(times, horizon);
    times.insert(times.begin(), adjoins ? 0 : times[0] - intervals_of(times, times[0] / 2).shortest);
    prepend_zeros(record);
  } else if (!row_is_zero(record, 0) || times.size() == 1) {
    const double tolerance = time_tolerance(horizon, intervals_of(times, horizon).shortest);
    if (std::abs(times.back() - horizon) <= tolerance && !row_is_zero(record, times.size() - 1)) {
      record.doubts.emplace_back(
          "there is an increment at both 0 and the horizon, so each is taken to start at its time, and the "
          "last is "
          "not used; if they end at their times, make the first one 0");
    }
    times.push_back(end_of_last_interval(times, horizon));
    prepend_zeros(record);
  }
}

void sum_increments(NoiseRecord& record, double horizon) {
  if (resembles_values(record.values, record.noises)) {
    record.doubts.emplace_back(
        "the numbers look like a path's values, but are read as increments; if they are values, leave out "
        "--increments");
  }
  align_increments(record, horizon);
  for (std::size_t at = record.noises; at < record.values.size(); ++at)
    record.values[at] += record.values[at - record.noises];
}

/// A running sum lacks B(0) = 0. A path that starts far from 0 is no running sum.
void supply_start(NoiseRecord& record, double horizon) {
  std::vector<double>& times = record.times;
  if (!times.empty()) {
    if (!starts_one_interval_late(times, horizon) || !may_follow_zero(record, times[0])) return;
    times.insert(times.begin(), 0);
    prepend_zeros(record);
  } else if (!row_is_zero(record, 0) &&
             may_follow_zero(record, horizon / static_cast<double>(record.rows()))) {
    record.doubts.emplace_back(
        "there are no times and the first value is not 0, so it is taken to come one interval after B(0) = "
        "0, as "
        "in a running sum; to be sure, add the row of zeros or a column of times");
    prepend_zeros(record);
  }
}

}  // namespace

void complete(NoiseRecord& record, const NoiseFormat& format) {
  if (format.increments) {
    sum_increments(record, format.horizon);
  } else {
    supply_start(record, format.horizon);
  }
  if (!record.times.empty()) return;
  const std::size_t intervals = record.rows() - 1;
  for (std::size_t at = 0; at < intervals; ++at)
    record.times.push_back(format.horizon * static_cast<double>(at) / static_cast<double>(intervals));
  record.times.push_back(format.horizon);
}

}  // namespace cuspde
