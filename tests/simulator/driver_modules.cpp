// The driver's modules and launches, for what mock_nvrtc.cpp makes. The back end looks them up by name.

#include <cuda.h>
#include <fmt/core.h>

#include <cstring>
#include <memory>
#include <string_view>

#include <cuspde/export.hpp>

#include "tests/simulator/arguments.hpp"
#include "tests/simulator/generated.hpp"
#include "tests/simulator/machine.hpp"

namespace sim = cuspde::simulator;
using cuspde::gpu::TapeCall;
using sim::Entry;
using sim::machine;

namespace {

/// Machine code is for one architecture, and PTX for any from its own on.
bool suits_the_device(std::string_view heading) {
  const int architecture = sim::hardware().devices.at(sim::Machine::current_device);
  if (heading == fmt::format("// cubin --gpu-architecture=sm_{}", architecture)) return true;
  constexpr std::string_view ptx = "// ptx --gpu-architecture=compute_";
  return heading.starts_with(ptx) && std::stoi(std::string(heading.substr(ptx.size()))) <= architecture;
}

/// A port does not say how far it reaches, nor whether it is written.
std::vector<sim::Access> footprint_of(const TapeCall& call, int ports) {
  std::vector<sim::Access> accesses =
      sim::Footprint::of(call.matrices, call.scratch, call.schedules, const_cast<float*>(call.total.data));
  for (int index = 0; index < ports; ++index) {
    if (const float* data = call.ports.at(index).data) accesses.push_back({data, 0, true});
  }
  return accesses;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): the driver's names
CUSPDE_API CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  const Entry entry("cuModuleLoadData");
  if (entry.fails()) return CUDA_ERROR_UNKNOWN;
  if (!sim::Machine::has_context) return CUDA_ERROR_INVALID_CONTEXT;
  if (machine().breaks_any_capture()) return CUDA_ERROR_STREAM_CAPTURE_UNSUPPORTED;
  const std::string_view text = static_cast<const char*>(image);
  const std::string_view heading = text.substr(0, text.find('\n'));
  if (!suits_the_device(heading)) return CUDA_ERROR_NO_BINARY_FOR_GPU;
  const std::string_view source = text.substr(heading.size() + 1);
  if (!source.starts_with(cuspde::gpu::kernel_prelude)) return CUDA_ERROR_INVALID_IMAGE;
  const std::string own(source.substr(cuspde::gpu::kernel_prelude.size()));
  *module = machine().modules.add({sim::Machine::current_device, &sim::generated_kernel(own)});
  return CUDA_SUCCESS;
}

CUSPDE_API CUresult cuModuleUnload(CUmodule hmod) {
  const Entry entry("cuModuleUnload");
  machine().breaks_any_capture();
  if (!machine().modules.erase(hmod)) return CUDA_ERROR_INVALID_HANDLE;
  return entry.fails() ? CUDA_ERROR_UNKNOWN : CUDA_SUCCESS;
}

CUSPDE_API CUresult cuModuleGetFunction(CUfunction* hfunc, CUmodule hmod, const char* name) {
  const Entry entry("cuModuleGetFunction");
  if (entry.fails()) return CUDA_ERROR_UNKNOWN;
  if (!machine().modules.contains(hmod)) return CUDA_ERROR_INVALID_HANDLE;
  if (hmod->kernel->source.find(fmt::format(" {}(", name)) == std::string::npos) return CUDA_ERROR_NOT_FOUND;
  *hfunc = reinterpret_cast<CUfunction>(hmod);
  return CUDA_SUCCESS;
}

CUSPDE_API CUresult cuLaunchKernel(CUfunction f, unsigned gridDimX, unsigned gridDimY, unsigned gridDimZ,
                                   unsigned blockDimX, unsigned blockDimY, unsigned blockDimZ,
                                   unsigned sharedMemBytes, CUstream hStream, void** kernelParams,
                                   void** extra) {
  auto* module = reinterpret_cast<CUmodule>(f);
  {
    const std::scoped_lock lock(machine().mutex);
    if (!machine().modules.contains(module) || module->device != sim::Machine::current_device)
      return CUDA_ERROR_INVALID_HANDLE;
  }
  const sim::GeneratedKernel& kernel = *module->kernel;
  if (extra != nullptr || std::cmp_greater(blockDimX * blockDimY * blockDimZ, kernel.threads))
    return CUDA_ERROR_INVALID_VALUE;
  // The driver copies as much as the kernel declares.
  const auto call = std::make_shared<TapeCall>();
  std::memcpy(static_cast<void*>(call.get()), kernelParams[0],
              offsetof(TapeCall, ports) + kernel.ports * sizeof(cuspde::gpu::TapePort));
  const int ports = call->runs * kernel.ports_of_a_run;
  if (ports > kernel.ports) sim::violation("a generated kernel was given more runs than it has ports for");

  cudaLaunchConfig_t config{};
  config.gridDim = dim3(gridDimX, gridDimY, gridDimZ);
  config.blockDim = dim3(blockDimX, blockDimY, blockDimZ);
  config.dynamicSmemBytes = sharedMemBytes;
  config.stream = hStream;
  const auto before = [&kernel, alive = std::weak_ptr(module->life)] {
    if (alive.expired()) sim::violation("a kernel ran after its module was unloaded");
    sim::prepare_generated(kernel);
  };
  // The driver leaves the runtime's last error alone.
  const cudaError_t earlier = sim::Machine::last_error;
  const cudaError_t status = sim::queue_kernel(
      kernel.name.c_str(), config, footprint_of(*call, ports), [&kernel, call] { kernel.entry(call.get()); },
      before);
  sim::Machine::last_error = earlier;
  return static_cast<CUresult>(status);
}
// NOLINTEND(readability-identifier-naming)
