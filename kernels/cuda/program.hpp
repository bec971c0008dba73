#pragma once

#include <cstddef>

#include "kernels/cuda/tape_kernels.hpp"
#include "kernels/device.hpp"

namespace cuspde::gpu {

/// A tape's steps, matrices and scratch, in one allocation.
class CudaProgram final : public Program {
 public:
  CudaProgram(Device& device, const Tape& tape, int replicas, int samples);

  static std::size_t bytes(const Tape& tape, int replicas, int samples);

  /// Throws unless the program has room for this run, and the kernel can draw if the tape does.
  [[nodiscard]] const LoadedTape& prepared_for(const TapeArguments& arguments, bool can_draw) const;

 private:
  Memory memory_;
  LoadedTape tape_;
  int replicas_;
  int samples_;
  bool draws_;
};

}  // namespace cuspde::gpu
