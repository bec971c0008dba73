#pragma once

#include <functional>

namespace cuspde::gpu {

/// Calls `work` for 0 to `count` - 1 on up to `threads` threads, the caller's among them. If some throw, it
/// throws what the lowest of those did.
void share_among_threads(int threads, int count, const std::function<void(int)>& work);

}  // namespace cuspde::gpu
