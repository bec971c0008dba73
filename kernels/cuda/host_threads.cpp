#include "kernels/cuda/host_threads.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

namespace cuspde::gpu {

void share_among_threads(int threads, int count, const std::function<void(int)>& work) {
  std::vector<std::exception_ptr> failures(count);
  std::atomic<int> next = 0;
  const auto take_turns = [&] {
    for (int index = next++; index < count; index = next++) {
      try {
        work(index);
      } catch (...) {
        failures[index] = std::current_exception();
      }
    }
  };
  {
    // A thread takes about as long to start as a small replica's work.
    constexpr int least_share = 4;
    std::vector<std::jthread> helpers;
    try {
      while (std::ssize(helpers) + 1 < std::min(threads, count / least_share)) helpers.emplace_back(take_turns);
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads do the same
    }
    take_turns();
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace cuspde::gpu
