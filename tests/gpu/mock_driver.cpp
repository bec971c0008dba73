// Stands in for libcuda.so.1, and reports what MOCK_STATUS, MOCK_DEVICES and MOCK_VERSION say.

#include <cstdlib>
#include <string>

#include <cuspde/export.hpp>

namespace {

int setting(const char* name, int otherwise = 0) {
  const char* value = std::getenv(name);
  return value != nullptr ? std::stoi(value) : otherwise;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming): the driver's names
extern "C" CUSPDE_API int cuInit(unsigned /*flags*/) { return setting("MOCK_STATUS"); }

extern "C" CUSPDE_API int cuDeviceGetCount(int* count) {
  *count = setting("MOCK_DEVICES");
  return 0;
}

extern "C" CUSPDE_API int cuDriverGetVersion(int* version) {
  *version = setting("MOCK_VERSION", 99000);
  return 0;
}
// NOLINTEND(readability-identifier-naming)
