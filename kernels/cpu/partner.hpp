#pragma once

#include <atomic>
#include <cfenv>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace cuspde::cpu {

/// A second thread for one replica. Its owner waits only for a pass that the partner has begun, and makes any
/// other itself, so a partner that gets no core costs little. Passes run in the owner's floating-point mode.
class Partner {
 public:
  using Stage = std::function<void(int pass)>;

  /// Throws std::system_error if no thread can be started.
  Partner();
  ~Partner();
  Partner(const Partner&) = delete;
  Partner& operator=(const Partner&) = delete;

  /// Calls `make` and then `use` for each pass. The calls of each come in order, one at a time, and those of
  /// `use` on the calling thread. At most `slots` passes are ever being made or waiting for their use to end.
  void relay(int passes, int slots, const Stage& make, const Stage& use) noexcept;

  /// Calls both, with pass 0, and at the same time if the partner is quick enough.
  void share(const Stage& theirs, const Stage& mine) noexcept;

  /// False within a stage, where neither of the above may be called.
  [[nodiscard]] bool idle() const { return make_ == nullptr; }

 private:
  void begin(const Stage& make);
  void allow(int passes);
  void await(int pass);
  void make_next(std::unique_lock<std::mutex>& lock);
  [[nodiscard]] bool pass_is_open() const { return !making_ && made_ < allowed_; }
  void work();

  std::mutex mutex_;
  std::condition_variable changed_;
  const Stage* make_ = nullptr;
  std::fenv_t mode_{};
  // Atomic, so that a short wait can spin on them without the mutex.
  std::atomic<int> allowed_ = 0;
  std::atomic<int> made_ = 0;
  std::atomic<bool> making_ = false;
  std::atomic<bool> asleep_ = false;
  std::atomic<bool> stopping_ = false;
  /// Last, so that it ends before the rest is destroyed.
  std::jthread thread_;
};

}  // namespace cuspde::cpu
