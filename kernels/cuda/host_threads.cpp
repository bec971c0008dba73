#include "kernels/cuda/host_threads.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <system_error>
#include <thread>
#include <vector>

namespace cuspde::gpu {

int useful_threads(int threads, int count) {
  constexpr int least_share = 4;
  return std::max(std::min(threads, count / least_share), 1);
}

void share_among_threads(int threads, int count, const std::function<void(int thread, int index)>& work) {
  std::vector<std::exception_ptr> failures(count);
  std::atomic<int> next = 0;
  const auto take_turns = [&](int thread) {
    for (int index = next++; index < count; index = next++) {
      try {
        work(thread, index);
      } catch (...) {
        failures[index] = std::current_exception();
        next = count;
      }
    }
  };
  {
    std::vector<std::jthread> helpers;
    try {
      for (int thread = 1; thread < threads; ++thread) helpers.emplace_back(take_turns, thread);
    } catch (const std::system_error&) {  // NOLINT(bugprone-empty-catch): fewer threads do the same
    }
    take_turns(0);
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

}  // namespace cuspde::gpu
