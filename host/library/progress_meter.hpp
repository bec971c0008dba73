#pragma once

#include <chrono>
#include <optional>

#include <cuspde/options.hpp>

#include "host/solver/result/results.hpp"

namespace cuspde {

/// Counts finished steps for the caller's progress callback, and throws Cancelled when that says so.
class ProgressMeter {
 public:
  static constexpr std::chrono::milliseconds interval{100};

  /// Makes the first report. Both arguments must outlive the meter.
  ProgressMeter(const Results& results, const Options& options);

  [[nodiscard]] bool complete() const { return unfinished_ == 0; }
  /// After `entry` has joined the log of the replica with that number.
  void count(std::size_t replica, const Record& entry);
  void report_if_due();

 private:
  using Clock = std::chrono::steady_clock;

  /// The steps that the replica's present pass lacks.
  [[nodiscard]] int steps_left(std::size_t replica) const;
  [[nodiscard]] double seconds() const;
  void report();

  const Results& results_;
  const Options& options_;
  Progress progress_;
  std::size_t unfinished_ = 0;
  /// What `progress_.steps` expects of each replica.
  std::vector<int> left_;

  /// The pace is that since this many steps and seconds: since the last pass began, for a replica on its own.
  std::int64_t paced_steps_ = 0;
  double paced_seconds_ = 0;
  std::optional<double> expected_seconds_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point reported_;
};

}  // namespace cuspde
