#pragma once

#include <cstddef>

#include "kernels/cuda/tape_kernels.hpp"
#include "kernels/device.hpp"

namespace cuspde::gpu {

/// What a tape was loaded for.
struct Capacity {
  Capacity(const Tape& tape, int most_replicas, int most_samples);

  /// Throws unless there is room for this run, and the kernel can draw if the tape does.
  void check(const TapeArguments& arguments, bool can_draw) const;

  int replicas;
  int samples;
  bool draws;
};

/// A tape for the interpreter: its steps, matrices and scratch, in one allocation.
class CudaProgram final : public Program {
 public:
  CudaProgram(Device& device, const Tape& tape, int replicas, int samples);

  static std::size_t bytes(const Tape& tape, int replicas, int samples);

  /// Throws as `Capacity::check` does.
  [[nodiscard]] const LoadedTape& prepared_for(const TapeArguments& arguments, bool can_draw) const;

 private:
  Memory memory_;
  LoadedTape tape_;
  Capacity capacity_;
};

}  // namespace cuspde::gpu
