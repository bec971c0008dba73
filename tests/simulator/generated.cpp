#include "tests/simulator/generated.hpp"

#include <dlfcn.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <deque>
#include <filesystem>
#include <fstream>
#include <string_view>

#include "tests/simulator/simulator.hpp"
#include "tests/simulator/threads.hpp"
#include "tests/simulator/work.hpp"

namespace cuspde::simulator {
namespace {

/// Most tests have no time for a compiler, and none may touch the user's cache.
[[maybe_unused]] const int unless_asked = setenv("CUSPDE_NVRTC", "off", 0) + setenv("CUSPDE_CACHE", "off", 0);

/// What CUDA gives a kernel. It includes no header, since those would take most of the time.
constexpr std::string_view cuda_for_the_host = R"(
struct Index { unsigned x, y, z; };
struct Hooks { Index* thread; Index* block; void** shared; void (*barrier)(int); void (*count_trip)(); };
Hooks hooks;
#define threadIdx (*hooks.thread)
#define blockIdx (*hooks.block)
#define shared_floats ((float*)*hooks.shared)
#define __syncthreads() hooks.barrier(__LINE__)
#define count_trip() hooks.count_trip()
#define __device__
#define __global__
#define __grid_constant__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)
#define __int_as_float(bits) __builtin_bit_cast(float, bits)
#define __umulhi(a, b) (unsigned)((unsigned long long)(a) * (b) >> 32)
#define __sincosf(angle, sine, cosine) (*(sine) = sinf(angle), *(cosine) = cosf(angle))
extern "C" {
float fabsf(float), floorf(float), sqrtf(float), expf(float), expm1f(float), logf(float), log1pf(float),
    sinf(float), cosf(float), tanf(float), asinf(float), acosf(float), atanf(float), sinhf(float), coshf(float),
    tanhf(float), asinhf(float), acoshf(float), atanhf(float), erff(float), erfcf(float), powf(float, float),
    fminf(float, float), fmaxf(float, float), atan2f(float, float), copysignf(float, float);
}
)";

struct Hooks {
  uint3* thread = &threadIdx;
  uint3* block = &blockIdx;
  void** shared = &block_memory;
  void (*at_barrier)(int) = barrier;
  void (*at_trip)() = count_trip;
};

std::deque<GeneratedKernel>& kernels() {
  static auto& all = *new std::deque<GeneratedKernel>;
  return all;
}

int number_after(const std::string& source, std::string_view mark) {
  const std::size_t place = source.find(mark);
  if (place == std::string::npos) violation(fmt::format("a generated kernel has no '{}'", mark));
  return std::stoi(source.substr(place + mark.size(), 8));
}

void compile_the_rest() {
  std::string text = std::string(cuda_for_the_host) + std::string(gpu::kernel_prelude);
  for (const GeneratedKernel& kernel : kernels()) {
    if (kernel.entry != nullptr) continue;
    text += fmt::format(
        "#define {0} kernel_{1}\n{2}\n#undef {0}\n"
        "extern \"C\" void entry_{1}(const Call<{3}>* call) {{ kernel_{1}(*call); }}\n",
        gpu::generated_kernel_name, kernel.number, kernel.source, kernel.ports);
  }
  std::string folder = std::filesystem::temp_directory_path() / "cuspde-kernels-XXXXXX";
  if (mkdtemp(folder.data()) == nullptr) violation("there is no folder to compile kernels in");
  std::ofstream(folder + "/kernels.cpp") << text;
  const std::string command = fmt::format(
      "'{0}' -std=c++17 -w -pipe -fPIC -shared -nostdlib -fno-exceptions '{1}/kernels.cpp' -o "
      "'{1}/kernels.so' -lm",
      CUSPDE_HOST_COMPILER, folder);
  const int status = std::system(command.c_str());  // NOLINT(bugprone-command-processor)
  void* library = status == 0 ? dlopen((folder + "/kernels.so").c_str(), RTLD_NOW) : nullptr;
  if (library == nullptr) violation(fmt::format("the kernels in {} do not compile or load", folder));
  std::filesystem::remove_all(folder);

  *static_cast<Hooks*>(dlsym(library, "hooks")) = {};
  for (GeneratedKernel& kernel : kernels()) {
    if (kernel.entry != nullptr) continue;
    kernel.entry = reinterpret_cast<decltype(kernel.entry)>(
        dlsym(library, fmt::format("entry_{}", kernel.number).c_str()));
  }
}

}  // namespace

GeneratedKernel& generated_kernel(const std::string& source) {
  const auto known = std::ranges::find(kernels(), source, &GeneratedKernel::source);
  if (known != kernels().end()) return *known;
  const auto number = static_cast<int>(kernels().size());
  kernels().push_back({source, number, fmt::format("generated {}", number),
                       number_after(source, "__launch_bounds__("), number_after(source, "Call<"),
                       number_after(source, "call.ports + run * ")});
  return kernels().back();
}

void prepare_generated(const GeneratedKernel& kernel) {
  if (kernel.entry == nullptr) compile_the_rest();
}

std::vector<std::string> generated_sources() {
  std::vector<std::string> sources;
  for (const GeneratedKernel& kernel : kernels()) sources.push_back(kernel.source);
  return sources;
}

}  // namespace cuspde::simulator
