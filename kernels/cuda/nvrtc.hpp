#pragma once

// NVRTC, loaded at run time. Nothing of it is needed to build.

#include <string>
#include <vector>

namespace cuspde::gpu {

class Nvrtc {
 public:
  /// `library` is a file, or empty for the NVRTC of this build's toolkit. It stays loaded for good. Throws
  /// DeviceError, with the cause as a clause.
  explicit Nvrtc(const std::string& library = {});

  /// Ascending, as 10 major + minor.
  [[nodiscard]] const std::vector<int>& architectures() const { return architectures_; }
  /// All but the source that decides what `compile` gives.
  [[nodiscard]] std::string recipe(int architecture) const;

  struct Output {
    /// Machine code or, for a GPU that is newer than this NVRTC, PTX.
    std::string image;
    /// With each kernel's registers and spills.
    std::string log;
  };
  /// Throws DeviceError.
  [[nodiscard]] Output compile(const std::string& source, int architecture) const;

 private:
  template <class... Arguments>
  void call(const char* name, Arguments... arguments) const;
  [[nodiscard]] std::string fetch(const std::string& what, void* program) const;
  [[nodiscard]] std::string target(int architecture) const;

  void* library_;
  std::string version_;
  std::vector<int> architectures_;
};

}  // namespace cuspde::gpu
