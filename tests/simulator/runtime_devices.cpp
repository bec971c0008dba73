// The CUDA runtime's errors, devices and memory. Parameters keep the names that its header gives them.

#include <cuda.h>
#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <string_view>
#include <utility>

#include <cuspde/export.hpp>

#include "tests/simulator/machine.hpp"

namespace sim = cuspde::simulator;
using sim::Entry;
using sim::injected;
using sim::machine;
using sim::report;

namespace {

bool is_device(int device) { return device >= 0 && device < std::ssize(sim::hardware().devices); }

}  // namespace

cudaError_t cudaGetLastError() { return std::exchange(sim::Machine::last_error, cudaSuccess); }

const char* cudaGetErrorName(cudaError_t error) {
  switch (error) {
    case cudaErrorInvalidValue: return "cudaErrorInvalidValue";
    case cudaErrorMemoryAllocation: return "cudaErrorMemoryAllocation";
    case cudaErrorInvalidConfiguration: return "cudaErrorInvalidConfiguration";
    case cudaErrorNoKernelImageForDevice: return "cudaErrorNoKernelImageForDevice";
    case cudaErrorInvalidResourceHandle: return "cudaErrorInvalidResourceHandle";
    case cudaErrorStreamCaptureUnsupported: return "cudaErrorStreamCaptureUnsupported";
    case cudaErrorStreamCaptureInvalidated: return "cudaErrorStreamCaptureInvalidated";
    case cudaErrorStreamCaptureImplicit: return "cudaErrorStreamCaptureImplicit";
    default: return "cudaErrorUnknown";
  }
}

const char* cudaGetErrorString(cudaError_t /*error*/) { return "an error of the simulator"; }

cudaError_t cudaGetDeviceCount(int* count) {
  const Entry entry("cudaGetDeviceCount");
  if (entry.fails()) return report(injected);
  // A failure leaves the count unwritten.
  if (sim::hardware().driver != cudaSuccess) return report(sim::hardware().driver);
  if (sim::hardware().devices.empty()) return report(cudaErrorNoDevice);
  *count = static_cast<int>(sim::hardware().devices.size());
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int device) {
  const Entry entry("cudaGetDeviceProperties");
  if (entry.fails()) return report(injected);
  if (!is_device(device)) return report(cudaErrorInvalidDevice);
  *prop = {};
  std::ranges::copy(std::string_view("CUDA simulator (not a GPU)"), static_cast<char*>(prop->name));
  // Processes that are shown different GPUs all number them from 0.
  const char* visible = std::getenv("CUDA_VISIBLE_DEVICES");
  fmt::format_to_n(static_cast<char*>(prop->uuid.bytes), sizeof prop->uuid, "{} of {}", device,
                   visible != nullptr ? visible : "all");
  prop->major = sim::hardware().devices[device] / 10;
  prop->minor = sim::hardware().devices[device] % 10;
  prop->totalGlobalMem = sim::hardware().memory_bytes;
  // With the clocks below, an A100's.
  prop->multiProcessorCount = 108;
  prop->memoryBusWidth = 5120;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attr, int device) {
  const Entry entry("cudaDeviceGetAttribute");
  if (entry.fails()) return report(injected);
  if (!is_device(device)) return report(cudaErrorInvalidDevice);
  if (attr != cudaDevAttrClockRate && attr != cudaDevAttrMemoryClockRate)
    sim::violation("an unknown attribute");
  *value = attr == cudaDevAttrClockRate ? 1'410'000 : 1'215'000;
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  const Entry entry("cudaGetDevice");
  if (entry.fails()) return report(injected);
  *device = sim::Machine::current_device;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  const Entry entry("cudaSetDevice", device);
  if (entry.fails()) return report(injected);
  if (!is_device(device)) return report(cudaErrorInvalidDevice);
  sim::Machine::current_device = device;
  sim::Machine::has_context = true;
  return cudaSuccess;
}

// The back end looks this function of the driver up by name.
// NOLINTNEXTLINE(readability-identifier-naming)
CUSPDE_API CUresult cuCtxGetCurrent(CUcontext* pctx) {
  *pctx = sim::Machine::has_context ? reinterpret_cast<CUcontext>(&machine()) : nullptr;
  return CUDA_SUCCESS;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attr, const void* func) {
  const Entry entry("cudaFuncGetAttributes");
  if (entry.fails()) return report(injected);
  if (func == nullptr) return report(cudaErrorInvalidDeviceFunction);
  if (!sim::hardware().kernel_image) return report(cudaErrorNoKernelImageForDevice);
  *attr = {};
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  const Entry entry("cudaMemGetInfo");
  if (entry.fails()) return report(injected);
  *total = sim::hardware().memory_bytes;
  *free = *total - machine().memory.used(sim::Machine::current_device);
  return cudaSuccess;
}

cudaError_t cudaMalloc(void** devPtr, size_t size) {
  const Entry entry("cudaMalloc", static_cast<std::int64_t>(size));
  if (entry.fails()) return report(cudaErrorMemoryAllocation);
  if (machine().breaks_capture()) return report(cudaErrorStreamCaptureUnsupported);
  ++machine().counts.allocations;
  sim::Machine::has_context = true;
  *devPtr = size == 0 ? nullptr : machine().memory.allocate(size, sim::Machine::current_device);
  return report(size > 0 && *devPtr == nullptr ? cudaErrorMemoryAllocation : cudaSuccess);
}

cudaError_t cudaFree(void* devPtr) {
  const Entry entry("cudaFree");
  if (machine().breaks_capture()) return report(cudaErrorStreamCaptureUnsupported);
  machine().wait_for_all();
  if (devPtr != nullptr && !machine().memory.release(devPtr)) return report(cudaErrorInvalidValue);
  return report(entry.fails() ? injected : cudaSuccess);
}

cudaError_t cudaMallocHost(void** ptr, size_t size) {
  const Entry entry("cudaMallocHost", static_cast<std::int64_t>(size));
  if (entry.fails()) return report(cudaErrorMemoryAllocation);
  if (machine().breaks_capture()) return report(cudaErrorStreamCaptureUnsupported);
  *ptr = *machine().pinned.insert(std::malloc(size)).first;
  return cudaSuccess;
}

// It is not documented to wait, so a copy that is still queued reads freed memory.
cudaError_t cudaFreeHost(void* ptr) {
  const Entry entry("cudaFreeHost");
  if (machine().breaks_capture()) return report(cudaErrorStreamCaptureUnsupported);
  if (machine().pinned.erase(ptr) == 0) return report(cudaErrorInvalidValue);
  std::free(ptr);
  return report(entry.fails() ? injected : cudaSuccess);
}

// The host's side is read or written only when the stream gets there, as pinned memory would be.
cudaError_t cudaMemcpyAsync(void* dst, const void* src, size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  const Entry entry("cudaMemcpyAsync", static_cast<std::int64_t>(count));
  if (entry.fails()) return report(injected);
  if (count == 0) return cudaSuccess;
  const bool to_device = kind == cudaMemcpyHostToDevice || kind == cudaMemcpyDeviceToDevice;
  const bool from_device = kind == cudaMemcpyDeviceToHost || kind == cudaMemcpyDeviceToDevice;
  if (machine().memory.holds(dst) != to_device || machine().memory.holds(src) != from_device) {
    return report(cudaErrorInvalidValue);
  }
  sim::Work copy{"cudaMemcpyAsync", sim::Kind::copy, {}, [=] { std::memcpy(dst, src, count); }};
  if (to_device) copy.accesses.push_back({dst, count, true});
  if (from_device) copy.accesses.push_back({src, count, false});
  if (!from_device) machine().counts.bytes_to_device += static_cast<std::int64_t>(count);
  if (!to_device) machine().counts.bytes_to_host += static_cast<std::int64_t>(count);
  return report(machine().submit(stream, std::move(copy)));
}
