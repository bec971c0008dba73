#pragma once

// Reductions along a row's samples. Their order depends on the number of samples alone.

#include "kernels/cuda/launch.cuh"

namespace cuspde::gpu {

/// A line of threads for each row, which stride over its samples and then total a `Partial`.
template <class Partial>
Launch over_rows(int replicas, int rows, int samples) {
  const int line = samples <= 512 ? 32 : 128;
  const int lines = block_threads / line;
  return {std::int64_t{replicas} * divide_up(rows, lines), line, lines,
          (block_threads + lines) * sizeof(Partial)};
}

/// The row may lie past the end. The sample is the thread's first.
__device__ inline Place my_row(int rows) {
  const unsigned down = divide_up(rows, static_cast<int>(blockDim.y));
  return {static_cast<int>(blockIdx.x / down), static_cast<int>(blockIdx.x % down * blockDim.y + threadIdx.y),
          static_cast<int>(threadIdx.x)};
}

__device__ inline int line_length() { return static_cast<int>(blockDim.x); }

/// The total over the caller's line, for each of its threads. All threads of the block must call it.
template <class Partial>
__device__ __forceinline__ Partial row_total(Partial mine) {
  Partial* line = shared_memory<Partial>() + threadIdx.y * blockDim.x;
  Partial* total = shared_memory<Partial>() + block_threads + threadIdx.y;
  line[threadIdx.x] = mine;
  __syncthreads();
  if (threadIdx.x == 0) {
    for (int other = 1; other < line_length(); ++other) mine += line[other];
    *total = mine;
  }
  __syncthreads();
  return *total;
}

}  // namespace cuspde::gpu
