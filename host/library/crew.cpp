#include "host/library/crew.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <system_error>
#include <utility>

#include <cuspde/errors.hpp>

#include "host/gpu/gpus.hpp"
#include "kernels/cpu/cpu_device.hpp"

namespace cuspde {

Crew::Crew(const Job& job, Placement placement) : job_(job), placement_(std::move(placement)) {}

Crew::~Crew() { stop_.request_stop(); }

void Crew::add(const std::vector<Task>& tasks) {
  const std::scoped_lock lock(mutex_);
  for (const Task& task : tasks) {
    const bool joins_last = !waves_.empty() && std::cmp_less(waves_.back().size(), placement_.wave) &&
                            job_.plan_of(waves_.back().front().index) == job_.plan_of(task.index);
    if (!joins_last) {
      waves_.emplace();
      ++unfinished_waves_;
      added_.notify_one();
    }
    waves_.back().push_back(task);
  }
  try {
    while (std::ssize(threads_) < std::min(placement_.threads, unfinished_waves_))
      threads_.emplace_back(&Crew::work, this);
  } catch (const std::system_error& error) {
    if (threads_.empty()) throw Error(fmt::format("cannot start a thread: {}", error.what()));
    // Fewer threads give the same numbers.
    placement_.threads = static_cast<int>(threads_.size());
  }
}

std::size_t Crew::room() {
  const std::scoped_lock lock(mutex_);
  return static_cast<std::size_t>(std::max(placement_.threads - unfinished_waves_, 0)) * placement_.wave;
}

std::optional<StepIndex> Crew::next(std::chrono::milliseconds patience) {
  std::unique_lock lock(mutex_);
  if (!changed_.wait_for(lock, patience, [&] { return !finished_.empty() || failure_; })) return std::nullopt;
  if (finished_.empty()) std::rethrow_exception(failure_);
  const StepIndex step = finished_.front();
  finished_.pop();
  return step;
}

void Crew::work() noexcept {
  try {
    // A device belongs to the thread that made it.
    const std::unique_ptr<Device> device =
        placement_.gpu ? open_gpu(*placement_.gpu) : make_cpu_device(placement_.paired);
    while (const std::optional<Wave> wave = take_wave()) solve(*device, *wave);
  } catch (...) {
    const std::scoped_lock lock(mutex_);
    if (!failure_) failure_ = std::current_exception();
    stop_.request_stop();
    changed_.notify_one();
  }
}

std::optional<Crew::Wave> Crew::take_wave() {
  std::unique_lock lock(mutex_);
  added_.wait(lock, stop_.get_token(), [&] { return !waves_.empty(); });
  if (stop_.stop_requested()) return std::nullopt;
  Wave wave = std::move(waves_.front());
  waves_.pop();
  return wave;
}

void Crew::solve(Device& device, const Wave& wave) {
  std::vector<Replica*> replicas;
  std::vector<int> left;
  for (const Task& task : wave) {
    replicas.push_back(task.replica);
    left.push_back(steps_left(*task.replica));
  }
  const auto step_done = [&](int step) {
    const std::scoped_lock lock(mutex_);
    for (std::size_t member = 0; member < wave.size(); ++member) {
      if (step < left[member]) finished_.push({wave[member].index, step});
    }
    if (step == 0) --unfinished_waves_;
    changed_.notify_one();
  };
  const auto poll = [&] {
    if (stop_.stop_requested()) throw Cancelled("the solve was stopped");
  };
  const std::size_t plan = job_.plan_of(wave.front().index);
  try {
    march(device, job_.plans[plan], replicas, {.step_done = step_done, .poll = poll});
  } catch (const SolveError& error) {
    if (plan == 0) throw;
    throw SolveError(fmt::format("the check, with half the step, failed: {}", error.what()));
  }
}

}  // namespace cuspde
