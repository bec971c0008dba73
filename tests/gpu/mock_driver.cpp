// Stands in for libcuda.so.1. The test chooses what it reports.

#include <cuspde/export.hpp>

// NOLINTBEGIN(readability-identifier-naming): the driver's names
extern "C" {

CUSPDE_API int mock_status = 0;
CUSPDE_API int mock_devices = 0;

CUSPDE_API int cuInit(unsigned /*flags*/) { return mock_status; }

CUSPDE_API int cuDeviceGetCount(int* count) {
  *count = mock_devices;
  return 0;
}
}
// NOLINTEND(readability-identifier-naming)
