#pragma once

// All that only nvcc understands, apart from Thrust's policy. The simulator puts its own file in this one's
// place, and compiles the rest of the folder unchanged.

#include <cuda_runtime.h>

#include <algorithm>
#include <cstddef>

namespace cuspde::gpu {

inline constexpr bool simulated = false;
/// As 10 major + minor. Later devices can compile the PTX.
inline constexpr int oldest_architecture = std::min({__CUDA_ARCH_LIST__}) / 10;

template <class... Parameters, class... Arguments>
cudaError_t start_kernel(const char* /*name*/, void (*kernel)(Parameters...),
                         const cudaLaunchConfig_t& config, const Arguments&... arguments) {
  return cudaLaunchKernelEx(&config, kernel, arguments...);
}

/// Comes first in the body of every loop that holds a barrier. A barrier is undefined unless all threads
/// reach it on the same trip, and this lets the simulator check that they do.
__device__ inline void count_trip() {}

/// The block's dynamic shared memory.
template <class T>
__device__ T* shared_memory() {
  extern __shared__ __align__(16) unsigned char shared_bytes[];
  return reinterpret_cast<T*>(shared_bytes);
}

}  // namespace cuspde::gpu
