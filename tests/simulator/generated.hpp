#pragma once

// Generated kernels, compiled with the build's C++ compiler and loaded into the process.

#include <string>

#include "kernels/cuda/prelude.hpp"

namespace cuspde::simulator {

struct GeneratedKernel {
  /// Without the prelude.
  std::string source;
  /// Its place in `generated_sources`.
  int number = 0;
  /// In traces: "generated" and that number.
  std::string name;
  /// As its source declares them.
  int threads = 0;
  int ports = 0;
  int ports_of_a_run = 0;
  /// Null until it is first needed.
  void (*entry)(const gpu::TapeCall*) = nullptr;
};

/// The same one for the same source. It lasts as long as the process.
GeneratedKernel& generated_kernel(const std::string& source);

/// Sets its `entry`. All kernels that lack one are compiled at once, which is far quicker than one by one.
void prepare_generated(const GeneratedKernel& kernel);

}  // namespace cuspde::simulator
