#pragma once

// Set-up and statistics; see `Device`. Nothing here allocates or waits, so all of it can be captured.

#include <cuda_runtime_api.h>

#include <cstddef>

#include "kernels/device.hpp"

namespace cuspde::gpu {

void clear(cudaStream_t stream, std::byte* target, std::size_t bytes);
void add_moments(cudaStream_t stream, ConstFloats values, Doubles sums, const Schedule* schedules);
void add_products(cudaStream_t stream, ConstFloats values, Doubles sums, const Schedule* schedules);

}  // namespace cuspde::gpu
