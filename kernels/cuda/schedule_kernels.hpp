#pragma once

#include <cuda_runtime_api.h>

#include "kernels/device.hpp"

namespace cuspde::gpu {

// One launch each; see `Device`.
void adam(cudaStream_t stream, const Optimiser& optimiser, const Schedule* schedules, int ahead);
void tick(cudaStream_t stream, Schedule* schedules, int replicas, const Tick& tick);

/// What the kernels of this library were compiled for.
struct KernelImage {
  /// As 10 major + minor.
  int oldest_architecture;
  bool simulated;
  /// Any one kernel, to ask the runtime about.
  const void* kernel;
};

KernelImage kernel_image();

}  // namespace cuspde::gpu
