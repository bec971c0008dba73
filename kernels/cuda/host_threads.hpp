#pragma once

#include <functional>

namespace cuspde::gpu {

/// How many of `threads` repay their start for that many replicas.
int useful_threads(int threads, int count);

/// Calls `work` for the indices 0 to `count` - 1 on up to `threads` threads, of which the caller's is 0. Once
/// one throws no more are begun, and it throws what the lowest of those that failed did.
void share_among_threads(int threads, int count, const std::function<void(int thread, int index)>& work);

}  // namespace cuspde::gpu
