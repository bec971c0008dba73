#pragma once

#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <optional>
#include <queue>
#include <thread>
#include <vector>

#include "host/library/placement.hpp"
#include "host/solver/result/results.hpp"
#include "host/solver/shared_fits.hpp"
#include "host/storage/log_entry.hpp"

namespace cuspde {

/// A copy of an unfinished replica, and its number in the job.
struct Task {
  std::size_t index = 0;
  Replica replica;
};

/// Threads that march tasks, wave by wave, while the thread that made them saves, sends and reports.
class Workers {
 public:
  /// `job` must outlive them.
  Workers(const Job& job, Placement placement);
  /// Stops the threads, and waits for them.
  ~Workers();
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  /// `tasks` ascend by index.
  void add(std::vector<Task> tasks);
  /// How many more tasks could start now.
  [[nodiscard]] std::size_t room();

  /// The next entry of a task's log, if one comes in time. After a thread has failed, it gives the entries
  /// that were made and then throws that thread's exception.
  std::optional<LogEntry> next(std::chrono::milliseconds patience);

 private:
  using Tasks = std::vector<Task>;

  void work() noexcept;
  std::optional<Tasks> take_wave();
  void solve(Device& device, Tasks& wave);

  const Job& job_;
  Placement placement_;
  /// For each plan.
  std::vector<SharedFits> fits_ = std::vector<SharedFits>(job_.plans.size());
  std::stop_source stop_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::condition_variable_any added_;
  std::queue<Tasks> waves_;
  /// Those that wait, and those being marched.
  int unfinished_waves_ = 0;
  std::queue<LogEntry> finished_;
  std::exception_ptr failure_;

  /// Last, so that they end before the rest is destroyed.
  std::vector<std::jthread> threads_;
};

}  // namespace cuspde
