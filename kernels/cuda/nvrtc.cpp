#include "kernels/cuda/nvrtc.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <memory>

#include <cuspde/errors.hpp>

#include "kernels/cuda/check.hpp"

namespace cuspde::gpu {
namespace {

constexpr const char* language_option = "--std=c++17";
constexpr const char* report_option = "--ptxas-options=-v";

/// Of the library that holds a function.
std::filesystem::path file_of(const void* function) {
  Dl_info found{};
  return dladdr(function, &found) != 0 ? found.dli_fname : "";
}

void* open_nvrtc(const std::string& named) {
  std::vector<std::filesystem::path> files{named};
  if (named.empty()) {
    // Where the system looks, and then where a toolkit and NVIDIA's wheels have it, seen from cuBLAS.
    const std::string name = fmt::format("libnvrtc.so.{}", CUDART_VERSION / 1000);
    const auto folder = file_of(reinterpret_cast<const void*>(&cublasCreate)).parent_path();
    files = {name, folder / name, folder / "../../cuda_nvrtc/lib" / name};
  }
  std::string cause;
  for (const std::filesystem::path& file : files) {
    if (void* library = dlopen(file.c_str(), RTLD_NOW | RTLD_LOCAL)) return library;
    if (cause.empty()) cause = dlerror();
  }
  throw DeviceError(
      fmt::format("NVRTC cannot be loaded ({}); install it, or name its file in CUSPDE_NVRTC", cause));
}

}  // namespace

template <class... Arguments>
void Nvrtc::call(const char* name, Arguments... arguments) const {
  auto* function = reinterpret_cast<int (*)(Arguments...)>(dlsym(library_, name));
  if (function == nullptr) throw DeviceError(fmt::format("the library taken for NVRTC has no {}", name));
  if (const int status = function(arguments...); status != 0)
    throw DeviceError(fmt::format("{} failed with error {}", name, status));
}

Nvrtc::Nvrtc(const std::string& library) : library_(open_nvrtc(library)) {
  int major = 0;
  int minor = 0;
  int count = 0;
  call("nvrtcVersion", &major, &minor);
  call("nvrtcGetNumSupportedArchs", &count);
  architectures_.resize(count);
  call("nvrtcGetSupportedArchs", architectures_.data());
  std::ranges::sort(architectures_);

  const std::filesystem::path file = file_of(dlsym(library_, "nvrtcVersion"));
  // NVRTC asks for this by name, which fails in a folder that the system does not search.
  const auto builtins = file.parent_path() / fmt::format("libnvrtc-builtins.so.{}.{}", major, minor);
  dlopen(builtins.c_str(), RTLD_NOW | RTLD_LOCAL);
  // The size tells apart the patches of one version.
  std::error_code ignored;
  version_ = fmt::format("{}.{}, {} bytes", major, minor, std::filesystem::file_size(file, ignored));
}

std::string Nvrtc::target(int architecture) const {
  const auto later = std::ranges::upper_bound(architectures_, architecture);
  if (later == architectures_.begin())
    throw DeviceError(fmt::format("this NVRTC cannot compile for sm_{}", architecture));
  return fmt::format("{}_{}", later[-1] == architecture ? "sm" : "compute", later[-1]);
}

std::string Nvrtc::recipe(int architecture) const {
  return fmt::format("NVRTC {}, {} {}", version_, target(architecture), language_option);
}

std::string Nvrtc::fetch(const std::string& what, void* program) const {
  std::size_t size = 0;
  call(("nvrtcGet" + what + "Size").c_str(), program, &size);
  std::string bytes(size, '\0');
  call(("nvrtcGet" + what).c_str(), program, bytes.data());
  return bytes;
}

Nvrtc::Output Nvrtc::compile(const std::string& source, int architecture) const {
  const std::string code = target(architecture);
  const std::string target_option = "--gpu-architecture=" + code;
  const std::array options{target_option.c_str(), language_option, report_option};
  const char* const* no_headers = nullptr;
  void* program = nullptr;
  call("nvrtcCreateProgram", &program, source.c_str(), "tape.cu", 0, no_headers, no_headers);
  const std::unique_ptr<void*, int (*)(void**)> owner(
      &program, reinterpret_cast<int (*)(void**)>(dlsym(library_, "nvrtcDestroyProgram")));
  try {
    call("nvrtcCompileProgram", program, static_cast<int>(options.size()), options.data());
  } catch (const DeviceError& error) {
    const std::string log = fetch("ProgramLog", program);
    const std::size_t first = std::min(log.find("error"), log.size());
    const std::size_t end = std::min(log.find('\n', first), log.find('\0', first));
    throw DeviceError(fmt::format("{} ({})", error.what(), log.substr(first, end - first)));
  }
  return {fetch(code.starts_with("sm") ? "CUBIN" : "PTX", program), fetch("ProgramLog", program)};
}

}  // namespace cuspde::gpu
