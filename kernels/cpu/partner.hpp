#pragma once

#include <atomic>
#include <cfenv>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

namespace cuspde::cpu {

/// A second thread for one replica. Its owner waits only for work that the partner has begun, and does any
/// other itself, so a partner that gets no core costs little. All runs in the owner's floating-point mode.
class Partner {
 public:
  using Stage = std::function<void(int pass)>;
  using Task = std::function<void()>;

  /// Throws std::system_error if no thread can be started.
  Partner();
  ~Partner();
  Partner(const Partner&) = delete;
  Partner& operator=(const Partner&) = delete;

  /// Calls `make` and then `use` for each pass. The calls of each come in order, one at a time, and those of
  /// `use` on the calling thread. At most `slots` passes are ever being made or waiting for their use to end.
  void relay(int passes, int slots, const Stage& make, const Stage& use) noexcept;

  /// Calls both, and at the same time if the partner is quick enough. A stage of a relay may call this too.
  void share(const Task& theirs, const Task& mine) noexcept;

 private:
  struct Errand {
    const Task& task;
    std::fenv_t mode{};
    std::atomic<bool> done = false;
  };

  void wake();
  void await(int pass);
  void make_next(std::unique_lock<std::mutex>& lock);
  [[nodiscard]] bool pass_is_open() const { return !making_ && made_ < allowed_; }
  /// Errands wait while the relay is short of passes.
  [[nodiscard]] bool errand_is_open() const { return errand_ != nullptr && allowed_ - made_ <= 1; }
  bool run_errand();
  void work();

  std::mutex mutex_;
  std::condition_variable changed_;
  const Stage* make_ = nullptr;
  std::fenv_t mode_{};
  // Atomic, so that a short wait can spin on them without the mutex.
  std::atomic<Errand*> errand_ = nullptr;
  std::atomic<int> allowed_ = 0;
  std::atomic<int> made_ = 0;
  std::atomic<bool> making_ = false;
  std::atomic<bool> asleep_ = false;
  std::atomic<bool> stopping_ = false;
  /// Last, so that it ends before the rest is destroyed.
  std::jthread thread_;
};

}  // namespace cuspde::cpu
