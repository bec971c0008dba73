#pragma once

// What the simulator's parts, and the dialect headers, share.

#include <cuda_runtime_api.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

namespace cuspde::simulator {

/// Reports a breach that real hardware would not, and aborts.
[[noreturn]] void violation(const std::string& what);

/// Device memory that some work may touch.
struct Access {
  const void* first = nullptr;
  /// 0 for a bare pointer, which reaches to the end of its allocation.
  std::size_t bytes = 0;
  bool writes = false;
};

enum class Kind : std::uint8_t { kernel, gemm, copy, wait };

/// An entry of a stream or a graph. It holds copies of its arguments, so they are frozen.
struct Work {
  const char* name = "";
  Kind kind = Kind::kernel;
  std::vector<Access> accesses;
  std::function<void()> run;
};

/// `thread` runs one thread of the grid, and `before` once before them.
cudaError_t queue_kernel(const char* name, const cudaLaunchConfig_t& config, std::vector<Access> accesses,
                         std::function<void()> thread, std::function<void()> before = {});
cudaError_t queue_algorithm(cudaStream_t stream, Work work);

}  // namespace cuspde::simulator
