#include "kernels/cuda/backend.hpp"

#include <fmt/core.h>

#include <iterator>

#include <cuspde/errors.hpp>

#include "kernels/cuda/check.hpp"
#include "kernels/cuda/cuda_device.hpp"
#include "kernels/cuda/schedule_kernels.hpp"

namespace cuspde::gpu {
namespace {

int attribute(cudaDeviceAttr which, int index) {
  int value = 0;
  check(cudaDeviceGetAttribute(&value, which, index), "cudaDeviceGetAttribute");
  return value;
}

Gpu describe(int index) {
  cudaDeviceProp properties{};
  check(cudaGetDeviceProperties(&properties, index), "cudaGetDeviceProperties");
  // Float32 units of a multiprocessor: 64 up to compute capability 8.0, and 128 since. Clocks are in kHz.
  const int units = 10 * properties.major + properties.minor <= 80 ? 64 : 128;
  const double clock = 1e3 * attribute(cudaDevAttrClockRate, index);
  const double memory_clock = 1e3 * attribute(cudaDevAttrMemoryClockRate, index);
  return {.index = index,
          .name = static_cast<const char*>(properties.name),
          .uuid = {std::begin(properties.uuid.bytes), std::end(properties.uuid.bytes)},
          .major = properties.major,
          .minor = properties.minor,
          .memory_bytes = properties.totalGlobalMem,
          .multiprocessors = properties.multiProcessorCount,
          .peak_flops = 2 * clock * units * properties.multiProcessorCount,
          .peak_bandwidth = 2 * memory_clock * properties.memoryBusWidth / 8,
          .simulated = kernel_image().simulated};
}

/// Empty if this library has kernels for the GPU.
std::string missing_image(const Gpu& gpu) {
  const int oldest = kernel_image().oldest_architecture;
  if (10 * gpu.major + gpu.minor >= oldest) return {};
  return fmt::format(
      "cuspde has no kernel image for device {} ({}, sm_{}{}): it was built for sm_{} and later", gpu.index,
      gpu.name, gpu.major, gpu.minor, oldest);
}

/// At least 1. Throws the reason if there is none.
int count_devices() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  tolerate(status);
  if (status == cudaErrorInsufficientDriver) {
    throw DeviceError(
        fmt::format("the NVIDIA driver is missing, or too old for CUDA {}", CUDART_VERSION / 1000));
  }
  if (status == cudaErrorStubLibrary)
    throw DeviceError("libcuda is the CUDA Toolkit's stub, not the NVIDIA driver");
  if (status != cudaErrorNoDevice) check(status, "cudaGetDeviceCount");
  if (count == 0) throw DeviceError("the NVIDIA driver finds no CUDA device");
  return count;
}

GpuSurvey survey() {
  GpuSurvey found;
  try {
    const int count = count_devices();
    for (int index = 0; index < count; ++index) {
      const Gpu gpu = describe(index);
      found.why_none = missing_image(gpu);
      if (found.why_none.empty()) found.gpus.push_back(gpu);
    }
  } catch (const DeviceError& error) {
    return {.gpus = {}, .why_none = error.what()};
  }
  if (!found.gpus.empty()) found.why_none.clear();
  return found;
}

std::unique_ptr<GpuDevice> open(int index, std::optional<cudaStream_t> stream, const GpuOptions& options) {
  const int count = count_devices();
  if (index < 0 || index >= count) {
    throw DeviceError(
        fmt::format("there is no CUDA device {}: the driver numbers them from 0 to {}", index, count - 1));
  }
  const Gpu gpu = describe(index);
  if (const std::string fault = missing_image(gpu); !fault.empty()) throw DeviceError(fault);
  return make_cuda_device(gpu, stream, options);
}

}  // namespace
}  // namespace cuspde::gpu

const cuspde::CudaBackend* cuspde_cuda_backend() {
  static constexpr cuspde::CudaBackend backend{cuspde::gpu::survey, cuspde::gpu::open};
  return &backend;
}
