#pragma once

// A tape as CUDA source. A tape holds no text, and its constants are arguments, so the source is made of this
// folder's own words and of integers. Equations that differ only in their numbers share their kernels.

#include <cstdint>
#include <string>
#include <vector>

#include "kernels/cuda/phases.hpp"
#include "kernels/cuda/tape_kernels.hpp"

namespace cuspde::gpu {

/// The parameters, or the view in a slot.
struct PortName {
  Space space;
  std::uint8_t slot;

  bool operator==(const PortName&) const = default;
};

struct KernelSource {
  /// What follows `kernel_prelude`.
  std::string text;
  /// Those of one run, in their order in `TapeCall`.
  std::vector<PortName> ports;
  /// The most in one launch.
  int runs = 1;
};

/// With no steps, and no memory yet.
LoadedTape launch_shape(const PhasedTape& tape);

/// About how many simple statements its kernel has, which decides how long that takes to compile.
std::int64_t kernel_size(const PhasedTape& tape);

KernelSource write_kernel(const PhasedTape& tape);

}  // namespace cuspde::gpu
