#pragma once

#include <chrono>
#include <optional>

#include <cuspde/options.hpp>

#include "host/storage/results.hpp"
#include "host/storage/step_entry.hpp"

namespace cuspde {

/// Counts finished steps for the caller's progress callback, and throws Cancelled when that says so.
class Tally {
 public:
  static constexpr std::chrono::milliseconds interval{100};

  /// Makes the first report. Both arguments must outlive the tally.
  Tally(const Results& results, const Options& options);

  [[nodiscard]] bool complete() const { return progress_.steps_done == progress_.steps; }
  void count(StepIndex index, const StepRecord& record);
  void report_if_due();

 private:
  using Clock = std::chrono::steady_clock;

  /// The steps of one kind that this call has to solve.
  struct Effort {
    double left = 0;
    double done = 0;
    double iterations = 0;
  };

  [[nodiscard]] double seconds() const;
  [[nodiscard]] std::optional<double> expected_seconds() const;
  void report();

  const Job& job_;
  const Options& options_;
  Progress progress_;
  /// A replica's first step starts from random weights and trains for longer, so it is reckoned apart.
  Effort first_steps_;
  Effort later_steps_;
  std::optional<double> expected_seconds_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point reported_;
};

}  // namespace cuspde
