#pragma once

#include <functional>
#include <map>
#include <mutex>

#include "host/solver/result/record.hpp"

namespace cuspde {

/// The first fit of the data from random weights is a third of a small pass, and the noise hardly changes it.
/// So each run of a plan makes it once, without noise, and all its paths start from that. It depends on the
/// run alone, so no number changes with who makes it. Safe to share between threads.
class SharedFits {
 public:
  /// `make` is called unless it has succeeded for this run. Meanwhile other threads that ask for it wait.
  SharedRecord of_run(int run, const std::function<SharedRecord()>& make) {
    Entry& entry = [&]() -> Entry& {
      const std::scoped_lock lock(mutex_);
      return entries_[run];
    }();
    const std::scoped_lock lock(entry.mutex);
    if (!entry.fit) entry.fit = make();
    return entry.fit;
  }

 private:
  struct Entry {
    std::mutex mutex;
    SharedRecord fit;
  };

  std::mutex mutex_;
  std::map<int, Entry> entries_;
};

}  // namespace cuspde
