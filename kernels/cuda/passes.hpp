#pragma once

// The networks' passes, as sequences of GEMMs and layer kernels; see `Device`.

#include <cublas_v2.h>
#include <cuda_runtime_api.h>

#include "kernels/network.hpp"

namespace cuspde::gpu {

/// A stream, and a cuBLAS handle that works on it.
struct Queue {
  cudaStream_t stream;
  cublasHandle_t blas;
};

/// 7 launches, or 5 for U alone.
void forward(const Queue& queue, const NetworkPass& pass);
/// 9 launches.
void backward(const Queue& queue, const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
              Floats gradient);
/// 4 launches.
void input_gradient(const Queue& queue, const NetworkPass& pass, int output, Floats gradient);

}  // namespace cuspde::gpu
