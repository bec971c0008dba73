// Stands in for libcuda.so.1, and reports what MOCK_STATUS and MOCK_DEVICES say.

#include <cstdlib>
#include <string>

#include <cuspde/export.hpp>

namespace {

int setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? std::stoi(value) : 0;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): the driver's names
extern "C" CUSPDE_API int cuInit(unsigned /*flags*/) { return setting("MOCK_STATUS"); }

extern "C" CUSPDE_API int cuDeviceGetCount(int* count) {
  *count = setting("MOCK_DEVICES");
  return 0;
}
// NOLINTEND(readability-identifier-naming)
