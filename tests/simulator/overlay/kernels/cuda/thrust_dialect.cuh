#pragma once

// Takes the place of kernels/cuda/thrust_dialect.cuh: the algorithm runs under Thrust's CPP system, in its
// turn.

#include <thrust/system/cpp/execution_policy.h>

#include "tests/simulator/arguments.hpp"

namespace cuspde::gpu {

template <class Algorithm, class... Arguments>
cudaError_t start_thrust(const char* name, cudaStream_t stream, Algorithm algorithm,
                         const Arguments&... arguments) {
  return simulator::queue_algorithm(stream,
                                    {name, simulator::Kind::kernel, simulator::Footprint::of(arguments...),
                                     [=] { algorithm(thrust::cpp::par, arguments...); }});
}

}  // namespace cuspde::gpu
