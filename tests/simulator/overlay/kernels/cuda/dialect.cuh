#pragma once

// Takes the place of kernels/cuda/dialect.cuh, for g++.

#include <cuda_runtime.h>

#include "tests/simulator/arguments.hpp"
#include "tests/simulator/threads.hpp"

#define __launch_bounds__(...)  // NOLINT(bugprone-reserved-identifier)

namespace cuspde::gpu {

inline constexpr bool simulated = true;
inline constexpr int oldest_architecture = 75;

// These hide the constants that CUDA's headers declare.
using simulator::blockDim;
using simulator::blockIdx;
using simulator::gridDim;
using simulator::threadIdx;

// NOLINTNEXTLINE(bugprone-reserved-identifier)
__forceinline__ void __syncthreads(int line = __builtin_LINE()) { simulator::barrier(line); }
using simulator::count_trip;

template <class... Parameters, class... Arguments>
cudaError_t start_kernel(const char* name, void (*kernel)(Parameters...), const cudaLaunchConfig_t& config,
                         const Arguments&... arguments) {
  return [&](const Parameters&... frozen) {
    return simulator::queue_kernel(name, config, simulator::Footprint::of(frozen...),
                                   [=] { kernel(frozen...); });
  }(arguments...);
}

template <class T>
T* shared_memory() {
  return static_cast<T*>(simulator::block_memory);
}

}  // namespace cuspde::gpu
