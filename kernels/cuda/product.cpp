#include "kernels/cuda/product.hpp"

#include "kernels/cuda/check.hpp"

namespace cuspde::gpu {
namespace {

/// A view of one row need not have a row stride, but cuBLAS checks it all the same.
int leading(ConstFloats matrix) {
  return matrix.rows == 1 ? matrix.samples : static_cast<int>(matrix.row_stride);
}

cublasOperation_t operation(const Factor& factor) { return factor.transposed ? CUBLAS_OP_T : CUBLAS_OP_N; }

}  // namespace

void multiply(cublasHandle_t blas, Floats result, const Factor& left, const Factor& right, Into into) {
  const float one = 1;
  const float kept = into == Into::add ? 1 : 0;
  const int inner = left.transposed ? left.matrix.rows : left.matrix.samples;
  // cuBLAS is column-major, so it sees each matrix transposed, and computes result' = right' left'.
  check(cublasSgemmStridedBatched(blas, operation(right), operation(left), result.samples, result.rows, inner,
                                  &one, right.matrix.data, leading(right.matrix), right.matrix.replica_stride,
                                  left.matrix.data, leading(left.matrix), left.matrix.replica_stride, &kept,
                                  result.data, leading(result), result.replica_stride, result.replicas),
        "cublasSgemmStridedBatched");
}

}  // namespace cuspde::gpu
