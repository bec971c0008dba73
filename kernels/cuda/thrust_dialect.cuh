#pragma once

// How Thrust reaches a stream. The simulator puts its own file in this one's place.

#include <thrust/system/cuda/execution_policy.h>
#include <thrust/system_error.h>

namespace cuspde::gpu {

/// Calls `algorithm(policy, arguments...)`, which must need no temporary storage. It then does not wait.
template <class Algorithm, class... Arguments>
cudaError_t start_thrust(const char* /*name*/, cudaStream_t stream, Algorithm algorithm,
                         const Arguments&... arguments) {
  try {
    algorithm(thrust::cuda::par_nosync.on(stream), arguments...);
    return cudaSuccess;
  } catch (const thrust::system_error& error) {
    return static_cast<cudaError_t>(error.code().value());
  }
}

}  // namespace cuspde::gpu
