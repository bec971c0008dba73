#include "kernels/cuda/check.hpp"

#include <fmt/core.h>

#include <cuspde/errors.hpp>

namespace cuspde::gpu {
namespace {

const char* remedy(cudaError_t status) {
  switch (status) {
    case cudaErrorMemoryAllocation: return "; free the GPU's memory, or choose another device";
    case cudaErrorNoKernelImageForDevice:
    case cudaErrorUnsupportedPtxVersion:
      return "; rebuild cuspde with this GPU's architecture in CMAKE_CUDA_ARCHITECTURES";
    default: return "";
  }
}

}  // namespace

void check(cudaError_t status, const char* call) {
  if (status == cudaSuccess) return;
  tolerate(status);
  throw DeviceError(fmt::format("{} failed: {} ({}){}", call, cudaGetErrorString(status),
                                cudaGetErrorName(status), remedy(status)));
}

void check(cublasStatus_t status, const char* call) {
  if (status == CUBLAS_STATUS_SUCCESS) return;
  throw DeviceError(
      fmt::format("{} failed: {} ({})", call, cublasGetStatusString(status), cublasGetStatusName(status)));
}

void tolerate(cudaError_t status) noexcept {
  // The runtime keeps its last error, and Thrust would report that as the failure of a later launch.
  if (status != cudaSuccess) cudaGetLastError();
}

}  // namespace cuspde::gpu
