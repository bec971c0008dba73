#pragma once

#include <memory>
#include <optional>

#include "kernels/cuda/backend.hpp"

namespace cuspde::gpu {

/// `gpu` comes from a survey.
std::unique_ptr<GpuDevice> make_cuda_device(const Gpu& gpu, std::optional<CUstream_st*> stream,
                                            const GpuOptions& options);

}  // namespace cuspde::gpu
