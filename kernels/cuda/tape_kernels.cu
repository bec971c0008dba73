#include "kernels/cuda/tape_kernels.hpp"

#include "kernels/cuda/interpreter.cuh"
#include "kernels/cuda/launch.cuh"

namespace cuspde::gpu {
namespace {

/// Calls `body(sample)` for each tile of this block, which is one of `blocks` that share a replica.
template <class Body>
__device__ __forceinline__ void for_each_tile(const LoadedTape& tape, int samples, int blocks, Body body) {
  const auto replica = static_cast<int>(blockIdx.x / blocks);
  const int stride = blocks * tape.tile_samples;
  for (auto first = static_cast<int>(blockIdx.x % blocks) * tape.tile_samples; first < samples;
       first += stride) {
    count_trip();
    const int index = first + static_cast<int>(threadIdx.x);
    body(Sample{replica, index, index});
    // The next tile reuses the scratch.
    if (first + stride < samples) __syncthreads();
  }
}

// __grid_constant__ lets a step index the arguments' slots in place, with no copy for each thread.

// Left to itself, ptxas aims at more blocks on a multiprocessor, and spills registers to make them fit.
__global__ void __launch_bounds__(block_threads, 3)
    advance_kernel(const __grid_constant__ LoadedTape tape, const __grid_constant__ TapeArguments arguments,
                   int blocks, Draw draw) {
  for_each_tile(tape, arguments.outputs[0].samples, blocks, [&](Sample sample) {
    const Schedule& schedule = draw.schedules[sample.replica];
    sample.random = schedule.random;
    sample.random_sample = schedule.sample + draw.ahead + sample.index;
    if (draw.pooled) {
      sample.pool_column =
          static_cast<int>((std::uint64_t{schedule.column} + sample.index) % arguments.inputs[0].samples);
    }
    Interpreter<true>(tape, arguments, sample).run();
  });
}

__global__ void __launch_bounds__(block_threads)
    evaluate_kernel(const __grid_constant__ LoadedTape tape, const __grid_constant__ TapeArguments arguments,
                    int blocks) {
  for_each_tile(tape, arguments.outputs[0].samples, blocks,
                [&](Sample sample) { Interpreter<false>(tape, arguments, sample).run(); });
}

__global__ void __launch_bounds__(block_threads)
    residual_kernel(const __grid_constant__ LoadedTape tape, const __grid_constant__ TapeArguments arguments,
                    int blocks, Floats total, const Schedule* schedules, int ahead) {
  const Floats& loss = arguments.outputs[0];
  for_each_tile(tape, loss.samples, blocks, [&](Sample sample) {
    Interpreter<false>(tape, arguments, sample).run();
    // Element 0 of any result is lane 0's, so that lane reads back what it wrote itself.
    if (threadIdx.y == 0 && sample.index < loss.samples && schedules[sample.replica].active(ahead)) {
      total.row(sample.replica)[sample.index] += loss.row(sample.replica)[sample.index];
    }
  });
}

template <class Kernel, class... Rest>
void launch_tape(const char* name, Kernel kernel, cudaStream_t stream, const LoadedTape& tape,
                 const TapeArguments& arguments, const Rest&... rest) {
  const int blocks = tape.blocks(arguments.outputs[0].samples);
  const Launch shape{std::int64_t{blocks} * arguments.outputs[0].replicas, tape.tile_samples, tape.lanes,
                     tape.fits_shared_memory() ? tape.block_scratch_bytes() : 0};
  launch(name, kernel, stream, shape, tape, arguments, blocks, rest...);
}

}  // namespace

void advance(cudaStream_t stream, const LoadedTape& tape, const TapeArguments& arguments, const Draw& draw) {
  launch_tape("advance_kernel", advance_kernel, stream, tape, arguments, draw);
}

void evaluate(cudaStream_t stream, const LoadedTape& tape, const TapeArguments& arguments) {
  launch_tape("evaluate_kernel", evaluate_kernel, stream, tape, arguments);
}

void residual(cudaStream_t stream, const LoadedTape& tape, const TapeArguments& arguments, Floats total,
              const Schedule* schedules, int ahead) {
  launch_tape("residual_kernel", residual_kernel, stream, tape, arguments, total, schedules, ahead);
}

}  // namespace cuspde::gpu
