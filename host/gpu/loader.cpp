#include "host/gpu/loader.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <utility>

namespace cuspde {
namespace {

// The driver API's CUresult values, which the runtime shares.
constexpr int stub_library = 34;
constexpr int no_device = 100;
constexpr int driver_mismatch = 803;

template <class Function>
Function* symbol(void* library, const char* name) {
  return reinterpret_cast<Function*>(dlsym(library, name));  // NOLINT(*-reinterpret-cast)
}

std::string loader_message() {
  const char* message = dlerror();  // NOLINT(concurrency-mt-unsafe): glibc keeps one for each thread
  return message != nullptr ? message : "unknown cause";
}

/// Any driver of a toolkit's major version runs what that toolkit builds. `version` is 1000 major + 10 minor.
std::string version_fault(int version, int cuda_major) {
  constexpr int oldest_major = 12;
  const int major = version / 1000;
  if (major >= cuda_major) return {};
  return fmt::format(
      "the NVIDIA driver supports only CUDA {}.{}, and cuspde was built with CUDA {}; update the driver{}",
      major, version % 1000 / 10, cuda_major,
      major >= oldest_major ? fmt::format(", or rebuild cuspde with a CUDA {} Toolkit", major) : "");
}

/// Empty if the driver has a device, and is new enough.
std::string driver_fault(const std::string& name, int cuda_major) {
  void* driver = dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL);
  if (driver == nullptr) return fmt::format("no NVIDIA driver is installed ({})", loader_message());
  auto* initialise = symbol<int(unsigned)>(driver, "cuInit");
  auto* count_devices = symbol<int(int*)>(driver, "cuDeviceGetCount");
  auto* get_version = symbol<int(int*)>(driver, "cuDriverGetVersion");
  if (initialise == nullptr || count_devices == nullptr || get_version == nullptr)
    return fmt::format("{} is not an NVIDIA driver", name);

  int devices = 0;
  int version = 0;
  int status = initialise(0);
  if (status == 0) status = count_devices(&devices);
  if (status == 0) status = get_version(&version);
  if (status == 0 && devices > 0) return version_fault(version, cuda_major);
  switch (status) {
    case 0:
    case no_device: return "the NVIDIA driver finds no CUDA device (see nvidia-smi and CUDA_VISIBLE_DEVICES)";
    case stub_library:
      return fmt::format(
          "{} is the CUDA Toolkit's stub, not the NVIDIA driver (take the stubs folder off LD_LIBRARY_PATH)",
          name);
    case driver_mismatch:
      return "the NVIDIA driver's library and kernel module differ in version (reboot after a driver update)";
    default: return fmt::format("the NVIDIA driver failed to start, with error {} (see nvidia-smi)", status);
  }
}

}  // namespace

LoadedBackend load_backend(const std::string& driver, const std::filesystem::path& library, int cuda_major) {
  if (std::string fault = driver_fault(driver, cuda_major); !fault.empty())
    return {.why_not = std::move(fault)};

  void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL);
  auto* entry = handle != nullptr ? symbol<const CudaBackend*()>(handle, "cuspde_cuda_backend") : nullptr;
  // A wheel's entry loads cuBLAS itself, and gives null if it cannot.
  if (const CudaBackend* backend = entry != nullptr ? entry() : nullptr)
    return {.backend = backend, .why_not = {}};

  const std::string cause = loader_message();
  if (cause.find("libcublas") != std::string::npos) {
    return {.why_not = fmt::format(
                "cuBLAS cannot be loaded ({}); install it, or add its folder to LD_LIBRARY_PATH", cause)};
  }
  return {.why_not = fmt::format("cuspde's CUDA back end cannot be loaded ({})", cause)};
}

}  // namespace cuspde
