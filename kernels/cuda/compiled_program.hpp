#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "kernels/cuda/modules.hpp"
#include "kernels/cuda/prelude.hpp"
#include "kernels/cuda/program.hpp"
#include "kernels/cuda/source.hpp"

namespace cuspde::gpu {

/// The most `kernel_size` that is compiled.
inline constexpr int largest_kernel = 8000;

/// A tape as a kernel of its own, with its matrices and scratch.
class CompiledProgram final : public Program {
 public:
  /// Null if the tape is left to the interpreter. The GPU must be current.
  static std::unique_ptr<Program> load(Device& device, Modules& modules, const Tape& tape, int replicas,
                                       int samples);
  static std::size_t bytes(const Tape& tape, int replicas, int samples);

  CompiledProgram(Device& device, const Tape& tape, const Capacity& capacity, const LoadedTape& shape,
                  KernelSource source, CUfunction function);

  // See `Device`.
  void advance(cudaStream_t stream, const TapeArguments& arguments, const Draw& draw) const;
  /// In as few launches as their arguments fit in.
  void evaluate(cudaStream_t stream, std::span<const TapeArguments> runs) const;
  void residual(cudaStream_t stream, const TapeArguments& arguments, Floats total, const Schedule* schedules,
                int ahead) const;

 private:
  void start(cudaStream_t stream, TapeCall call, std::span<const TapeArguments> runs, bool can_draw) const;

  Capacity capacity_;
  LoadedTape shape_;
  std::vector<PortName> ports_;
  std::size_t most_runs_;
  CUfunction function_;
  Memory memory_;
};

}  // namespace cuspde::gpu
