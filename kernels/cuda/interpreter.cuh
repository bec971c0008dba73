#pragma once

// The tape interpreter of the fused kernels. All threads of a warp run the same step, so it does not diverge
// on the operation.

#include <curand_kernel.h>

#include <cstdint>

#include "kernels/cuda/launch.cuh"
#include "kernels/cuda/tape_kernels.hpp"

namespace cuspde::gpu {

/// One thread's sample.
struct Sample {
  int replica = 0;
  int index = 0;
  /// Its column of inputs[0], which may be a pool.
  int pool_column = 0;
  RandomStream random{};
  std::uint32_t random_sample = 0;
};

/// The elements of an operand, for one sample.
template <class T>
struct Elements {
  T* first;
  std::int64_t stride;

  __device__ T& operator[](int j) const { return first[j * stride]; }
};

/// `draws` leaves Philox, and its registers, out of the kernels that need none.
template <bool draws>
class Interpreter {
 public:
  __device__ Interpreter(const LoadedTape& tape, const TapeArguments& arguments, const Sample& sample)
      : tape_(tape), arguments_(arguments), sample_(sample), scratch_(block_scratch(tape) + threadIdx.x) {}

  /// All threads of the block must call it, even those whose sample lies past the end.
  __device__ __forceinline__ void run() const {
    const bool present = sample_.index < arguments_.outputs[0].samples;
    // A lane with no share in a step must not skip ahead: all meet each barrier on the same trip.
    for (int index = 0; index < tape_.step_count; ++index) {
      count_trip();
      const Step& step = tape_.steps[index];
      if (step.barrier_before) __syncthreads();
      if (present && lane() < step.lanes) execute(step.instruction, step.lanes);
    }
  }

 private:
  __device__ static int lane() { return static_cast<int>(threadIdx.y); }

  __device__ static float* block_scratch(const LoadedTape& tape) {
    if (tape.scratch == nullptr) return shared_memory<float>();
    return tape.scratch + std::int64_t{blockIdx.x} * tape.scratch_rows * tape.tile_samples;
  }

  [[nodiscard]] __device__ __forceinline__ Elements<float> writable(Operand operand) const {
    if (operand.space == Space::scratch) {
      return {scratch_ + operand.first * tape_.tile_samples, operand.step * tape_.tile_samples};
    }
    const Floats& view = arguments_.outputs[operand.slot];
    return {view.row(sample_.replica, operand.first) + sample_.index, operand.step * view.row_stride};
  }

  [[nodiscard]] __device__ __forceinline__ Elements<const float> readable(Operand operand) const {
    if (operand.space == Space::scratch) {
      return {scratch_ + operand.first * tape_.tile_samples, operand.step * tape_.tile_samples};
    }
    if (operand.space == Space::parameter) {
      return {arguments_.parameters.row(sample_.replica) + operand.first, operand.step};
    }
    const ConstFloats& view = arguments_.inputs[operand.slot];
    const int column = operand.slot == 0 ? sample_.pool_column : sample_.index;
    return {view.row(sample_.replica, operand.first) + column, operand.step * view.row_stride};
  }

  __device__ __forceinline__ void execute(const Instruction& instruction, int lanes) const {
    const Op op = instruction.op;
    const int length = instruction.length;
    const Elements<float> result = writable(instruction.result);
    if (is_random(op)) {
      if constexpr (draws) draw(instruction, lanes, result);
      return;
    }
    const Elements<const float> a = readable(instruction.a);
    if (op == Op::matmul) {
      multiply(instruction, lanes, a, result);
      return;
    }
    // An operand that the operation lacks repeats `a`, which keeps the loops free of branches.
    const Elements<const float> b = operand_count(op) > 1 ? readable(instruction.b) : a;
    if (is_reduction(op)) {
      result[lane()] = fold(op, length, lanes, a, b);
      return;
    }
    const Elements<const float> c = operand_count(op) > 2 ? readable(instruction.c) : a;
    for (int j = lane(); j < length; j += lanes) result[j] = apply(op, a[j], b[j], c[j]);
  }

  __device__ static __forceinline__ float fold(Op op, int length, int lanes, Elements<const float> a,
                                               Elements<const float> b) {
    float total = op == Op::dot ? a[lane()] * b[lane()] : a[lane()];
    for (int j = lane() + lanes; j < length; j += lanes) {
      switch (op) {
        case Op::dot: total += a[j] * b[j]; break;
        case Op::product: total *= a[j]; break;
        case Op::smallest: total = apply(Op::min, total, a[j]); break;
        case Op::largest: total = apply(Op::max, total, a[j]); break;
        default: total += a[j];
      }
    }
    return total;
  }

  __device__ __forceinline__ void multiply(const Instruction& instruction, int lanes, Elements<const float> a,
                                           Elements<float> result) const {
    const int columns = instruction.columns;
    for (int j = lane(); j < instruction.length; j += lanes) {
      const Elements<const float> row{tape_.matrices + instruction.origin + j, instruction.length};
      float total = 0;
      for (int column = 0; column < columns; ++column) total += row[column] * a[column];
      result[j] = total;
    }
  }

  __device__ __forceinline__ void draw(const Instruction& instruction, int lanes,
                                       Elements<float> result) const {
    const RandomStream& random = sample_.random;
    const int length = instruction.length;
    for (int j = 4 * lane(); j < length; j += 4 * lanes) {
      const std::uint64_t block = instruction.origin + j / 4;
      curandStatePhilox4_32_10_t state;
      curand_init(random.seed, std::uint64_t{random.replica} << 32 | random.stage,
                  4 * (block << 32 | sample_.random_sample), &state);
      const float4 four = instruction.op == Op::normal ? curand_normal4(&state) : curand_uniform4(&state);
      result[j] = four.x;
      if (j + 1 < length) result[j + 1] = four.y;
      if (j + 2 < length) result[j + 2] = four.z;
      if (j + 3 < length) result[j + 3] = four.w;
    }
  }

  const LoadedTape& tape_;
  const TapeArguments& arguments_;
  Sample sample_;
  float* scratch_;
};

}  // namespace cuspde::gpu
