#pragma once

// What the CUDA back end's shared library offers to the code that loads it. Needs none of CUDA's headers.

#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <cuspde/export.hpp>

#include "kernels/device.hpp"

struct CUstream_st;

namespace cuspde {

struct Gpu {
  /// CUDA's number for the device.
  int index = 0;
  std::string name;
  /// The same in every process that sees this GPU, under whatever number.
  std::string uuid;
  /// The compute capability.
  int major = 0;
  int minor = 0;
  std::size_t memory_bytes = 0;
  int multiprocessors = 0;
  /// From the device's clocks: float32 operations, and bytes of its memory, a second.
  double peak_flops = 0;
  double peak_bandwidth = 0;
  /// The tests' simulator, whose times say nothing about hardware.
  bool simulated = false;
};

struct GpuSurvey {
  /// Those that this build has kernels for.
  std::vector<Gpu> gpus;
  /// If there are none: what is missing, as a clause such as "no NVIDIA driver is installed (...)".
  std::string why_none;
};

struct GpuOptions {
  /// Whether tapes go to the interpreter even where they could be compiled.
  bool interpret = false;
  /// For `Device::for_each_replica` and `queue_each_replica`.
  int host_threads = 1;
  /// Hears what makes the device slower than it could be, on any of those threads.
  std::function<void(const std::string&)> note{};
};

class GpuDevice : public Device {
 public:
  /// The time that the GPU spends on what `work` queues, between two CUDA events.
  virtual double seconds(const std::function<void()>& work) = 0;
  /// Whether tapes become kernels of their own.
  [[nodiscard]] virtual bool compiles() const = 0;
};

struct CudaBackend {
  GpuSurvey (*survey)();
  /// Queues its work on `stream`, or on a stream of its own. Throws DeviceError.
  std::unique_ptr<GpuDevice> (*open)(int index, std::optional<CUstream_st*> stream,
                                     const GpuOptions& options);
};

}  // namespace cuspde

/// The library's only export.
extern "C" CUSPDE_API const cuspde::CudaBackend* cuspde_cuda_backend();
