#include "kernels/cpu/partner.hpp"

#include <hwy/cache_control.h>

#include <algorithm>
#include <chrono>

namespace cuspde::cpu {
namespace {

/// A thread that has slept wakes late, and often on the core of the one that woke it. So short waits, such as
/// most of those between two loops, stay awake.
constexpr std::chrono::milliseconds short_wait(4);

/// Yielding in its place would give another program a whole time slice at every pass.
void pause() { hwy::Pause(); }

template <class Ready>
bool spin_until(const Ready& ready, void (*rest)(), std::chrono::microseconds patience = short_wait) {
  if (ready()) return true;
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (std::chrono::steady_clock::now() < deadline) {
    rest();
    if (ready()) return true;
  }
  return false;
}

}  // namespace

Partner::Partner() : thread_(&Partner::work, this) {}

Partner::~Partner() {
  const std::scoped_lock lock(mutex_);
  stopping_ = true;
  changed_.notify_all();
}

void Partner::relay(int passes, int slots, const Stage& make, const Stage& use) noexcept {
  {
    const std::scoped_lock lock(mutex_);
    allowed_ = 0;
    made_ = 0;
    make_ = &make;
    std::fegetenv(&mode_);
  }
  for (int pass = 0; pass < passes; ++pass) {
    allowed_ = std::min(pass + slots, passes);
    wake();
    await(pass);
    use(pass);
  }
}

void Partner::share(const Task& theirs, const Task& mine) noexcept {
  if (std::this_thread::get_id() == thread_.get_id()) {
    mine();
    return theirs();
  }
  Errand errand{theirs};
  std::fegetenv(&errand.mode);
  errand_ = &errand;
  wake();
  mine();
  if (errand_.exchange(nullptr) != nullptr) return theirs();
  const auto done = [&] { return errand.done.load(); };
  if (spin_until(done, pause)) return;
  std::unique_lock lock(mutex_);
  changed_.wait(lock, done);
}

void Partner::wake() {
  // The partner sets `asleep_` before its last look for work, so one of the two sees the other's change.
  if (!asleep_) return;
  const std::scoped_lock lock(mutex_);
  changed_.notify_all();
}

void Partner::await(int pass) {
  const auto ready = [&] { return made_ > pass || !making_; };
  spin_until(ready, pause);
  if (made_ > pass) return;
  std::unique_lock lock(mutex_);
  changed_.wait(lock, ready);
  if (made_ <= pass) make_next(lock);
}

void Partner::make_next(std::unique_lock<std::mutex>& lock) {
  making_ = true;
  lock.unlock();
  (*make_)(made_);
  lock.lock();
  ++made_;
  making_ = false;
  changed_.notify_all();
}

bool Partner::run_errand() {
  Errand* errand = errand_is_open() ? errand_.exchange(nullptr) : nullptr;
  if (errand == nullptr) return false;
  std::fesetenv(&errand->mode);
  errand->task();
  const std::scoped_lock lock(mutex_);
  errand->done = true;
  changed_.notify_all();
  return true;
}

void Partner::work() {
  const auto wanted = [&] { return stopping_ || errand_is_open() || pass_is_open(); };
  for (bool errands = false; !stopping_;) {
    const bool soon = spin_until(wanted, std::this_thread::yield);
    // A use that shares its work does so as it starts, which is just when the next pass opens.
    if (errands) spin_until([&] { return errand_is_open(); }, pause, std::chrono::microseconds(3));
    errands = run_errand();
    if (errands) continue;
    std::unique_lock lock(mutex_);
    if (pass_is_open()) {
      std::fesetenv(&mode_);
      make_next(lock);
    } else if (!soon) {
      asleep_ = true;
      changed_.wait(lock, wanted);
      asleep_ = false;
    }
  }
}

}  // namespace cuspde::cpu
