#pragma once

#include <chrono>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <mutex>
#include <optional>
#include <queue>
#include <stop_token>
#include <thread>
#include <vector>

#include "host/library/placement.hpp"
#include "host/storage/results.hpp"
#include "host/storage/step_entry.hpp"

namespace cuspde {

/// An unfinished replica, and its number in the job.
struct Task {
  std::size_t index = 0;
  Replica* replica = nullptr;
};

/// Threads that march tasks, wave by wave, while the thread that made them saves, sends and reports.
class Crew {
 public:
  /// `job` must outlive the crew.
  Crew(const Job& job, Placement placement);
  /// Stops the threads, and waits for them.
  ~Crew();
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  /// `tasks` ascend by index. Each replica must last until its step 0 has come from `next`, or the crew ends.
  void add(const std::vector<Task>& tasks);
  /// How many more tasks could start now.
  [[nodiscard]] std::size_t room();

  /// The next finished step, whose record may now be read, if one comes in time. After a thread has failed,
  /// it gives the steps that were finished and then throws that thread's exception.
  std::optional<StepIndex> next(std::chrono::milliseconds patience);

 private:
  using Wave = std::vector<Task>;

  void work() noexcept;
  std::optional<Wave> take_wave();
  void solve(Device& device, const Wave& wave);

  const Job& job_;
  Placement placement_;
  std::stop_source stop_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::condition_variable_any added_;
  std::queue<Wave> waves_;
  /// Those that wait, and those being marched.
  int unfinished_waves_ = 0;
  std::queue<StepIndex> finished_;
  std::exception_ptr failure_;
  /// Last, so that they end before the rest is destroyed.
  std::vector<std::jthread> threads_;
};

}  // namespace cuspde
