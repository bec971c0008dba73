#include "host/library/workers.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include <cuspde/errors.hpp>

#include "host/solver/march.hpp"

namespace cuspde {

Workers::Workers(const Job& job, Placement placement) : job_(job), placement_(std::move(placement)) {}

Workers::~Workers() { stop_.request_stop(); }

void Workers::add(std::vector<Task> tasks) {
  const std::scoped_lock lock(mutex_);
  for (Task& task : tasks) {
    const bool joins_last = !waves_.empty() && std::cmp_less(waves_.back().size(), placement_.wave) &&
                            job_.plan_of(waves_.back().front().index) == job_.plan_of(task.index);
    if (!joins_last) {
      waves_.emplace();
      ++unfinished_waves_;
      added_.notify_one();
    }
    waves_.back().push_back(std::move(task));
  }
  try {
    while (std::ssize(threads_) < std::min(placement_.threads, unfinished_waves_))
      threads_.emplace_back(&Workers::work, this);
  } catch (const std::system_error& error) {
    if (threads_.empty()) throw Error(fmt::format("cannot start a thread: {}", error.what()));
    // Fewer threads give the same numbers.
    placement_.threads = static_cast<int>(threads_.size());
  }
}

std::size_t Workers::room() {
  const std::scoped_lock lock(mutex_);
  return static_cast<std::size_t>(std::max(placement_.threads - unfinished_waves_, 0)) * placement_.wave;
}

std::optional<LogEntry> Workers::next(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait_for(lock, patience, [&] { return !finished_.empty() || failure_; })) return std::nullopt;
  if (finished_.empty()) std::rethrow_exception(failure_);
  LogEntry entry = std::move(finished_.front());
  finished_.pop();
  return entry;
}

void Workers::work() noexcept {
  try {
    // A device belongs to the thread that made it.
    const std::unique_ptr<Device> device = placement_.open_device();
    while (std::optional<Tasks> wave = take_wave()) solve(*device, *wave);
  } catch (...) {
    const std::scoped_lock lock(mutex_);
    if (!failure_) failure_ = std::current_exception();
    stop_.request_stop();
    changed_.notify_one();
  }
}

std::optional<Workers::Tasks> Workers::take_wave() {
  std::unique_lock lock(mutex_);
  added_.wait(lock, stop_.get_token(), [&] { return !waves_.empty(); });
  if (stop_.stop_requested()) return std::nullopt;
  Tasks wave = std::move(waves_.front());
  waves_.pop();
  return wave;
}

void Workers::solve(Device& device, Tasks& wave) {
  std::vector<Replica*> replicas;
  for (Task& task : wave) replicas.push_back(&task.replica);
  std::size_t unfinished = wave.size();
  const auto logged = [&](int member, const SharedRecord& entry) {
    const std::scoped_lock lock(mutex_);
    finished_.push({wave[member].index, entry});
    if (replicas[member]->finished && --unfinished == 0) --unfinished_waves_;
    changed_.notify_one();
  };
  const auto poll = [&] {
    if (stop_.stop_requested()) throw Cancelled("the solve was stopped");
  };
  const std::size_t plan = job_.plan_of(wave.front().index);
  march(device, job_.plans[plan], replicas,
        {.logged = logged,
         .poll = poll,
         .memory = placement_.memory,
         .may_fail = plan > 0,
         .fits = &fits_.at(plan)});
}

}  // namespace cuspde
