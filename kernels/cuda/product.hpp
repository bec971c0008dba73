#pragma once

#include <cublas_v2.h>

#include "kernels/view.hpp"

namespace cuspde::gpu {

/// Each replica's rows by samples, as a matrix or its transpose.
struct Factor {
  ConstFloats matrix;
  bool transposed = false;
};

inline Factor transposed(ConstFloats matrix) { return {matrix, true}; }

/// result = left right for every replica, as one strided-batched GEMM.
void multiply(cublasHandle_t blas, Floats result, const Factor& left, const Factor& right);

}  // namespace cuspde::gpu
