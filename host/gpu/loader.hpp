#pragma once

#include <filesystem>
#include <string>

#include "kernels/cuda/backend.hpp"

namespace cuspde {

struct LoadedBackend {
  const CudaBackend* backend = nullptr;
  std::string why_not;
};

/// Asks the shared library `driver` for a device and, only if it has one and supports CUDA `cuda_major`,
/// loads the back end from `library`. Both stay loaded for good, since CUDA's own threads and exit handlers
/// outlive any owner.
LoadedBackend load_backend(const std::string& driver, const std::filesystem::path& library, int cuda_major);

}  // namespace cuspde
