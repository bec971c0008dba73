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
  /// `tasks` ascend by index. They and `job` must outlive the crew.
  Crew(const Job& job, const std::vector<Task>& tasks, const Placement& placement);
  /// Stops the threads, and waits for them.
  ~Crew();
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  /// The next finished step, whose record may now be read, if one comes in time. After a thread has failed,
  /// it gives the steps that were finished and then throws that thread's exception.
  std::optional<StepIndex> next(std::chrono::milliseconds patience);

 private:
  using Wave = std::vector<Task>;

  void work(std::optional<int> gpu, bool paired) noexcept;
  std::optional<Wave> take_wave();
  void solve(Device& device, const Wave& wave);

  const Job& job_;
  std::stop_source stop_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::queue<Wave> waves_;
  std::queue<StepIndex> finished_;
  std::exception_ptr failure_;
  /// Last, so that they end before the rest is destroyed.
  std::vector<std::jthread> threads_;
};

}  // namespace cuspde
