#pragma once

#include <memory>
#include <optional>

#include "kernels/cuda/backend.hpp"

namespace cuspde {

/// The usable GPUs, or why there are none. Loads the CUDA back end, and cuBLAS, only if the driver has a
/// device. Creates no CUDA context.
GpuSurvey find_gpus();

/// The GPU with that `Gpu::index`, working on `stream` or on one of its own. Throws DeviceError.
std::unique_ptr<GpuDevice> open_gpu(int index, std::optional<CUstream_st*> stream = std::nullopt,
                                    const GpuOptions& options = {});

}  // namespace cuspde
