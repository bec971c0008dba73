#include "kernels/cpu/partner.hpp"

#include <hwy/cache_control.h>

#include <algorithm>
#include <chrono>

namespace cuspde::cpu {
namespace {

/// A thread that has slept wakes late, and often on the core of the one that woke it. So short waits, such as
/// most of those between two loops, stay awake.
template <class Ready, class Rest>
bool spin_until(const Ready& ready, const Rest& rest) {
  constexpr std::chrono::milliseconds patience(4);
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
  begin(make);
  for (int pass = 0; pass < passes; ++pass) {
    allow(std::min(pass + slots, passes));
    await(pass);
    use(pass);
  }
  make_ = nullptr;
}

void Partner::share(const Stage& theirs, const Stage& mine) noexcept {
  begin(theirs);
  allow(1);
  mine(0);
  await(0);
  make_ = nullptr;
}

void Partner::begin(const Stage& make) {
  const std::scoped_lock lock(mutex_);
  allowed_ = 0;
  made_ = 0;
  make_ = &make;
  std::fegetenv(&mode_);
}

void Partner::allow(int passes) {
  allowed_ = passes;
  // The partner sets `asleep_` before its last look at `allowed_`, so one of the two sees the other's change.
  if (!asleep_) return;
  const std::scoped_lock lock(mutex_);
  changed_.notify_all();
}

void Partner::await(int pass) {
  const auto ready = [&] { return made_ > pass || !making_; };
  // Yielding here would give another program a whole time slice at every pass.
  spin_until(ready, [] { hwy::Pause(); });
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

void Partner::work() {
  const auto wanted = [&] { return stopping_ || pass_is_open(); };
  std::unique_lock lock(mutex_);
  while (!stopping_) {
    if (pass_is_open()) {
      std::fesetenv(&mode_);
      make_next(lock);
      continue;
    }
    lock.unlock();
    const bool soon = spin_until(wanted, [] { std::this_thread::yield(); });
    lock.lock();
    if (soon) continue;
    asleep_ = true;
    changed_.wait(lock, wanted);
    asleep_ = false;
  }
}

}  // namespace cuspde::cpu
