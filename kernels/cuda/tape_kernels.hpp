#pragma once

#include <cuda_runtime_api.h>

#include <algorithm>
#include <cstddef>

#include "kernels/cuda/steps.hpp"
#include "kernels/device.hpp"

namespace cuspde::gpu {

/// A `BlockTape` in device memory.
struct LoadedTape {
  const Step* steps = nullptr;
  const float* matrices = nullptr;
  /// [block][row][sample of the tile], or null if a block's scratch fits in shared memory.
  float* scratch = nullptr;
  int step_count = 0;
  int scratch_rows = 0;
  int lanes = 1;
  int tile_samples = 0;

  [[nodiscard]] std::size_t block_scratch_bytes() const {
    return sizeof(float) * scratch_rows * tile_samples;
  }
  /// 48 KiB is what every device grants without being asked.
  [[nodiscard]] bool fits_shared_memory() const { return block_scratch_bytes() <= std::size_t{48} << 10; }
  /// For each replica. Blocks with scratch in global memory take several tiles each, which bounds that
  /// memory.
  [[nodiscard]] int blocks(int samples) const {
    const int tiles = (samples + tile_samples - 1) / tile_samples;
    return fits_shared_memory() ? tiles : std::min(tiles, 128);
  }
  [[nodiscard]] std::size_t global_scratch_bytes(int replicas, int samples) const {
    return fits_shared_memory() ? 0 : block_scratch_bytes() * blocks(samples) * replicas;
  }
};

// One launch each; see `Device`.
void advance(cudaStream_t stream, const LoadedTape& tape, const TapeArguments& arguments, const Draw& draw);
void evaluate(cudaStream_t stream, const LoadedTape& tape, const TapeArguments& arguments);
void residual(cudaStream_t stream, const LoadedTape& tape, const TapeArguments& arguments, Floats total,
              const Schedule* schedules, int ahead);

}  // namespace cuspde::gpu
