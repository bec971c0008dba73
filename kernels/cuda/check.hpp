#pragma once

#include <cublas_v2.h>
#include <cuda_runtime_api.h>

namespace cuspde::gpu {

/// Throws a DeviceError that names `call`, unless it succeeded.
void check(cudaError_t status, const char* call);
void check(cublasStatus_t status, const char* call);

/// For calls that release something, and so cannot throw. They fail only when the context is already broken,
/// which the next checked call reports.
void tolerate(cudaError_t status) noexcept;

}  // namespace cuspde::gpu
