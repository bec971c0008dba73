#include "host/gpu/gpus.hpp"

#include <dlfcn.h>

#include <filesystem>
#include <string_view>
#include <system_error>

#include <cuspde/errors.hpp>

#include "host/gpu/loader.hpp"

namespace cuspde {
namespace {

/// The back end's file name; empty in a build without CUDA.
constexpr std::string_view backend_file = CUSPDE_CUDA_LIBRARY;
constexpr bool for_no_gpu = CUSPDE_FOR_NO_GPU != 0;

/// Beside the library that holds this code or, for a program that holds it, in the lib folder next door.
std::filesystem::path backend_path() {
  Dl_info self{};
  dladdr(&backend_file, &self);
  std::error_code ignored;
  auto beside = std::filesystem::canonical(self.dli_fname, ignored).parent_path() / backend_file;
  if (beside.is_absolute() && std::filesystem::exists(beside, ignored)) return beside;
  return std::filesystem::canonical("/proc/self/exe", ignored).parent_path().parent_path() / "lib" /
         backend_file;
}

LoadedBackend find_backend() {
  // A program may bring its own, as the tests do with the simulator.
  if (void* linked = dlsym(RTLD_DEFAULT, "cuspde_cuda_backend")) {
    // NOLINTNEXTLINE(*-reinterpret-cast)
    return {.backend = reinterpret_cast<const CudaBackend* (*)()>(linked)(), .why_not = {}};
  }
  if (for_no_gpu) {
    return {.why_not =
                "cuspde was built for a machine with no NVIDIA driver or device (./dev build adds CUDA)"};
  }
  if (backend_file.empty()) {
    return {.why_not =
                "cuspde was built without CUDA (it needs the CUDA Toolkit to build, and an NVIDIA driver "
                "and device to run)"};
  }
  return load_backend("libcuda.so.1", backend_path(), CUSPDE_CUDA_MAJOR);
}

const LoadedBackend& loaded() {
  static const LoadedBackend once = find_backend();
  return once;
}

}  // namespace

GpuSurvey find_gpus() {
  if (loaded().backend == nullptr) return {.gpus = {}, .why_none = loaded().why_not};
  return loaded().backend->survey();
}

std::unique_ptr<GpuDevice> open_gpu(int index, std::optional<CUstream_st*> stream,
                                    const GpuOptions& options) {
  if (loaded().backend == nullptr) throw DeviceError("there is no usable GPU: " + loaded().why_not);
  return loaded().backend->open(index, stream, options);
}

}  // namespace cuspde
