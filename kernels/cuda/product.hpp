#pragma once

#include <cublas_v2.h>

#include "kernels/view.hpp"

namespace cuspde::gpu {

/// result = left right for every replica, as one strided-batched GEMM.
void multiply(cublasHandle_t blas, Floats result, const Factor& left, const Factor& right,
              Into into = Into::replace);

}  // namespace cuspde::gpu
