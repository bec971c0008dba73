#pragma once

// From a kernel's source to a function on one GPU.

#include <functional>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>

#include "kernels/cuda/backend.hpp"
#include "kernels/cuda/disk_cache.hpp"
#include "kernels/cuda/nvrtc.hpp"
#include "kernels/cuda/owners.hpp"

namespace cuspde::gpu {

/// A source is looked for among the loaded ones, then in the process, then on disk, and only then compiled.
class Modules {
 public:
  Modules(const Gpu& gpu, const GpuOptions& options);

  /// False if every tape is interpreted.
  [[nodiscard]] bool compiles() const { return nvrtc_.has_value(); }
  /// For a `KernelSource::text`. Null, with a note, if it cannot be had. The GPU must be current.
  CUfunction function_of(const std::string& text);
  /// Tells the user once for each cause.
  void note_interpreting(const char* what, const std::string& cause);
  /// The GPU must be current, and idle.
  void unload() { loaded_.clear(); }

 private:
  struct Loaded {
    Module module;
    CUfunction function = nullptr;
  };

  std::string image_of(const std::string& text);
  void note(const std::string& text);

  int architecture_;
  std::function<void(const std::string&)> note_;
  std::set<std::string> noted_;
  std::optional<Nvrtc> nvrtc_;
  DiskCache disk_{DiskCache::usual_folder()};
  std::unordered_map<std::string, Loaded> loaded_;
};

}  // namespace cuspde::gpu
