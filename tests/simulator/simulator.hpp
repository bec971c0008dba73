#pragma once

// A CUDA runtime, cuBLAS and GPU that run on the CPU. What a real runtime reports by a status, this one
// reports by the same status. What real hardware would get silently wrong aborts the process, with the cause.
// This header is what tests steer it with.

#include <driver_types.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace cuspde::simulator {

enum class Order : std::uint8_t { ascending, descending };

struct Hardware {
  /// What cudaGetDeviceCount reports.
  cudaError_t driver = cudaSuccess;
  /// The compute capability of each device, as 10 major + minor.
  std::vector<int> devices{80};
  std::size_t memory_bytes = std::size_t{8} << 30;
  /// Whether the driver can load the kernels.
  bool kernel_image = true;
  /// In which blocks, and the threads between two barriers, take their turns. It starts as
  /// descending if CUSPDE_TEST_DEVICE is simulator-descending.
  Order order = Order::ascending;
};

Hardware& hardware();

/// Changes the hardware for as long as it lives.
class Refit {
 public:
  explicit Refit(const Hardware& other) : earlier_(hardware()) { hardware() = other; }
  ~Refit() { hardware() = earlier_; }
  Refit(const Refit&) = delete;
  Refit& operator=(const Refit&) = delete;

 private:
  Hardware earlier_;
};

/// Since the process started. Work counts when it is queued, and a graph's at each of its launches.
struct Counts {
  /// Kernels, GEMMs and Thrust algorithms.
  std::int64_t launches = 0;
  std::int64_t gemms = 0;
  std::int64_t graph_launches = 0;
  std::int64_t synchronisations = 0;
  std::int64_t allocations = 0;
  std::int64_t bytes_to_device = 0;
  std::int64_t bytes_to_host = 0;
};

Counts counts();

/// Allocations, streams, events, graphs, modules and cuBLAS handles. Any that are left at exit abort the
/// process.
int live_resources();

/// Of each different generated kernel that the process has loaded, without the prelude. There are none unless
/// CUSPDE_NVRTC names the library of mock_nvrtc.cpp.
std::vector<std::string> generated_sources();

struct Call {
  /// Of the function; for a launch, of the kernel.
  std::string name;
  /// A kernel's blocks, the bytes of an allocation or a copy, or the device that is chosen.
  std::int64_t size = 0;
  /// For cudaGraphLaunch, the names of the nodes.
  std::vector<std::string> nodes{};
};

/// Keeps every CUDA and cuBLAS call that is made while it lives, and can make one of them fail.
class Trace {
 public:
  /// Calls are numbered from 0. One that releases something still does so when it fails.
  explicit Trace(std::int64_t failing_call = -1);
  ~Trace();
  Trace(const Trace&) = delete;
  Trace& operator=(const Trace&) = delete;

  std::int64_t failing;
  std::vector<Call> calls;
};

}  // namespace cuspde::simulator
