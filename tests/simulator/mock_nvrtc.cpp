// Stands in for NVRTC. Its image is the source itself under a heading, which the simulated driver gives to
// g++. It fails if MOCK_NVRTC_FAILS is set, and reports the version MOCK_NVRTC_MINOR.

#include <algorithm>
#include <array>
#include <cstdlib>
#include <string>

#include <cuspde/export.hpp>

namespace {

struct Program {
  std::string source;
  std::string target{};
  std::string log{};

  [[nodiscard]] std::string image(const std::string& kind) const {
    return "// " + kind + target + "\n" + source;
  }
};

constexpr std::array architectures{75, 80, 90};

int give_size(const std::string& text, std::size_t* size) {
  *size = text.size() + 1;
  return 0;
}

int give(const std::string& text, char* target) {
  std::copy_n(text.c_str(), text.size() + 1, target);
  return 0;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): NVRTC's names
extern "C" {

CUSPDE_API int nvrtcVersion(int* major, int* minor) {
  const char* set = std::getenv("MOCK_NVRTC_MINOR");
  *major = 0;
  *minor = set != nullptr ? std::stoi(set) : 0;
  return 0;
}

CUSPDE_API int nvrtcGetNumSupportedArchs(int* count) {
  *count = architectures.size();
  return 0;
}

CUSPDE_API int nvrtcGetSupportedArchs(int* target) {
  std::ranges::copy(architectures, target);
  return 0;
}

CUSPDE_API int nvrtcCreateProgram(Program** program, const char* source, const char* /*name*/,
                                  int /*headers*/, const char* const* /*texts*/,
                                  const char* const* /*names*/) {
  *program = new Program{source};
  return 0;
}

CUSPDE_API int nvrtcDestroyProgram(Program** program) {
  delete *program;
  return 0;
}

CUSPDE_API int nvrtcCompileProgram(Program* program, int /*count*/, const char* const* options) {
  program->target = options[0];
  if (std::getenv("MOCK_NVRTC_FAILS") == nullptr) return 0;
  program->log = "a remark\ntape.cu(1): error: the mock was told to fail\nmore";
  return 6;
}

CUSPDE_API int nvrtcGetProgramLogSize(Program* program, std::size_t* size) {
  return give_size(program->log, size);
}
CUSPDE_API int nvrtcGetProgramLog(Program* program, char* log) { return give(program->log, log); }
CUSPDE_API int nvrtcGetCUBINSize(Program* program, std::size_t* size) {
  return give_size(program->image("cubin "), size);
}
CUSPDE_API int nvrtcGetCUBIN(Program* program, char* image) { return give(program->image("cubin "), image); }
CUSPDE_API int nvrtcGetPTXSize(Program* program, std::size_t* size) {
  return give_size(program->image("ptx "), size);
}
CUSPDE_API int nvrtcGetPTX(Program* program, char* image) { return give(program->image("ptx "), image); }
}
// NOLINTEND(readability-identifier-naming)
