#pragma once

// Launch shapes. Every grid is a line of blocks, since x alone has room for any count of replicas or rows.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>

#include "kernels/cuda/check.hpp"
#include "kernels/cuda/dialect.cuh"

namespace cuspde::gpu {

inline constexpr int block_threads = 256;

struct Launch {
  std::int64_t blocks = 0;
  /// x runs along the samples, so that a warp's accesses are contiguous.
  int threads_x = block_threads;
  int threads_y = 1;
  std::size_t shared_bytes = 0;
};

template <class... Parameters, class... Arguments>
void launch(const char* name, void (*kernel)(Parameters...), cudaStream_t stream, const Launch& shape,
            const Arguments&... arguments) {
  if (shape.blocks == 0) return;
  cudaLaunchConfig_t config{};
  // Too many blocks must stay too many, and be refused.
  config.gridDim = dim3(std::min<std::int64_t>(shape.blocks, std::numeric_limits<unsigned>::max()));
  config.blockDim = dim3(shape.threads_x, shape.threads_y);
  config.dynamicSmemBytes = shape.shared_bytes;
  config.stream = stream;
  check(start_kernel(name, kernel, config, arguments...), name);
}

__host__ __device__ constexpr int divide_up(int count, int size) { return (count + size - 1) / size; }

struct Place {
  int replica;
  int row;
  int sample;
};

/// A thread for each entry of [replica][row][sample], in tiles of 8 rows by 32 samples.
inline Launch over_entries(int replicas, int rows, int samples) {
  return {std::int64_t{replicas} * divide_up(rows, 8) * divide_up(samples, 32), 32, 8};
}

/// The row and the sample may lie past the end.
__device__ inline Place my_entry(int rows, int samples) {
  const unsigned across = divide_up(samples, 32);
  const unsigned down = divide_up(rows, 8);
  const unsigned band = blockIdx.x / across;
  return {static_cast<int>(band / down), static_cast<int>(band % down * 8 + threadIdx.y),
          static_cast<int>(blockIdx.x % across * 32 + threadIdx.x)};
}

}  // namespace cuspde::gpu
