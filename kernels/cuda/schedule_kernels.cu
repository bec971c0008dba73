#include "kernels/cuda/schedule_kernels.hpp"

#include "kernels/cuda/launch.cuh"

namespace cuspde::gpu {
namespace {

/// Four weights a thread, to spread the cost of the schedule's cosine and powers.
constexpr int adam_block_weights = 4 * block_threads;

__global__ void __launch_bounds__(block_threads)
    adam_kernel(Optimiser optimiser, const Schedule* schedules, int ahead) {
  const int size = optimiser.weights.samples;
  const unsigned blocks = divide_up(size, adam_block_weights);
  const auto replica = static_cast<int>(blockIdx.x / blocks);
  const auto first = static_cast<int>(blockIdx.x % blocks * adam_block_weights + threadIdx.x);
  const Schedule schedule = schedules[replica];
  if (first >= size || !schedule.active(ahead)) return;

  const AdamStep step = adam_step(schedule, ahead);
  for (int j = first; j < size && j < first + adam_block_weights; j += block_threads) {
    const float gradient = optimiser.gradient.row(replica)[j];
    const float mean = schedule.beta1 * optimiser.mean.row(replica)[j] + (1 - schedule.beta1) * gradient;
    const float square =
        schedule.beta2 * optimiser.square.row(replica)[j] + (1 - schedule.beta2) * gradient * gradient;
    optimiser.mean.row(replica)[j] = mean;
    optimiser.square.row(replica)[j] = square;
    float& weight = optimiser.weights.row(replica)[j];
    weight = (j < schedule.decayed ? step.kept : 1) * weight -
             step.step * mean / (std::sqrt(square) + step.epsilon);
  }
}

__global__ void __launch_bounds__(block_threads) tick_kernel(Schedule* schedules, int replicas, Tick tick) {
  const auto replica = static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x);
  if (replica < replicas) move_on(schedules[replica], tick);
}

}  // namespace

void adam(cudaStream_t stream, const Optimiser& optimiser, const Schedule* schedules, int ahead) {
  const Floats& weights = optimiser.weights;
  launch("adam_kernel", adam_kernel, stream,
         {std::int64_t{weights.replicas} * divide_up(weights.samples, adam_block_weights)}, optimiser,
         schedules, ahead);
}

void tick(cudaStream_t stream, Schedule* schedules, int replicas, const Tick& tick) {
  launch("tick_kernel", tick_kernel, stream, {divide_up(replicas, 32), 32}, schedules, replicas, tick);
}

KernelImage kernel_image() {
  // NOLINTNEXTLINE(*-reinterpret-cast): how the runtime names a kernel
  return {oldest_architecture, simulated, reinterpret_cast<const void*>(tick_kernel)};
}

}  // namespace cuspde::gpu
