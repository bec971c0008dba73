#include "kernels/cuda/statistics.hpp"

#include <thrust/fill.h>

#include <cmath>

#include "kernels/cuda/launch.cuh"
#include "kernels/cuda/row_total.cuh"
#include "kernels/cuda/thrust_dialect.cuh"

namespace cuspde::gpu {
namespace {

struct Moments {
  double sum;
  double squares;
  float smallest;
  float largest;

  __device__ void operator+=(const Moments& other) {
    sum += other.sum;
    squares += other.squares;
    smallest = std::fmin(smallest, other.smallest);
    largest = std::fmax(largest, other.largest);
  }
};

__device__ bool counts(const Schedule* schedules, int replica) {
  return schedules == nullptr || schedules[replica].active();
}

// Not thrust::reduce_by_key, which allocates and waits.
__global__ void __launch_bounds__(block_threads)
    moments_kernel(ConstFloats values, Doubles sums, const Schedule* schedules) {
  const auto [replica, row, first] = my_row(values.rows);
  const int samples = row < values.rows && counts(schedules, replica) ? values.samples : 0;
  Moments moments{0, 0, INFINITY, -INFINITY};
  for (int s = first; s < samples; s += line_length()) {
    const float value = values.row(replica, row)[s];
    moments += {value, static_cast<double>(value) * value, value, value};
  }
  moments = row_total(moments);
  if (first > 0 || samples == 0) return;
  double* kept = sums.row(replica, row);
  kept[moment_sum] += moments.sum;
  kept[moment_squares] += moments.squares;
  kept[moment_smallest] = std::fmin(kept[moment_smallest], static_cast<double>(moments.smallest));
  kept[moment_largest] = std::fmax(kept[moment_largest], static_cast<double>(moments.largest));
}

constexpr int tile_rows = 32;
/// The samples that a block holds at a time. Rows lie one more apart, and so in different banks.
constexpr int tile_samples = 64;
constexpr int tile_pitch = tile_samples + 1;
/// Each thread has the entries (threadIdx.y + 8 n, threadIdx.x) of a tile of the sums.
constexpr int thread_entries = tile_rows * tile_rows / block_threads;

/// Whatever lies past the end reads as 0.
__device__ void load_tile(float* tile, ConstFloats values, Place corner) {
  for (auto row = static_cast<int>(threadIdx.y); row < tile_rows; row += 8) {
    for (auto s = static_cast<int>(threadIdx.x); s < tile_samples; s += 32) {
      const bool present = corner.row + row < values.rows && corner.sample + s < values.samples;
      tile[row * tile_pitch + s] =
          present ? values.row(corner.replica, corner.row + row)[corner.sample + s] : 0;
    }
  }
}

/// Runs of 16 samples are summed in float, and the runs in double, which most GPUs are slow at.
__device__ double tile_product(const float* left, const float* right) {
  double total = 0;
  for (int first = 0; first < tile_samples; first += 16) {
    float run = 0;
    for (int s = first; s < first + 16; ++s) run += left[s] * right[s];
    total += run;
  }
  return total;
}

// Not a GEMM: these sums are the normal equations of a nearly singular fit, and one float sum over all the
// samples rounds by more than the fit's ridge.
__global__ void __launch_bounds__(block_threads)
    products_kernel(ConstFloats values, Doubles sums, const Schedule* schedules) {
  const unsigned tiles = divide_up(values.rows, tile_rows);
  const auto replica = static_cast<int>(blockIdx.x / tiles / tiles);
  const auto top = static_cast<int>(blockIdx.x / tiles % tiles * tile_rows);
  const auto left = static_cast<int>(blockIdx.x % tiles * tile_rows);
  if (left > top || !counts(schedules, replica)) return;

  float* by_row = shared_memory<float>();
  float* by_column = by_row + tile_rows * tile_pitch;
  const auto x = static_cast<int>(threadIdx.x);
  const auto y = static_cast<int>(threadIdx.y);
  const auto wanted = [&](int n) { return top + y + 8 * n < values.rows && left + x <= top + y + 8 * n; };
  double totals[thread_entries]{};
  for (int first = 0; first < values.samples; first += tile_samples) {
    count_trip();
    load_tile(by_row, values, {replica, top, first});
    load_tile(by_column, values, {replica, left, first});
    __syncthreads();
    for (int n = 0; n < thread_entries; ++n) {
      if (wanted(n)) totals[n] += tile_product(by_row + (y + 8 * n) * tile_pitch, by_column + x * tile_pitch);
    }
    __syncthreads();
  }
  for (int n = 0; n < thread_entries; ++n) {
    if (wanted(n)) sums.row(replica, top + y + 8 * n)[left + x] += totals[n];
  }
}

}  // namespace

void clear(cudaStream_t stream, std::byte* target, std::size_t bytes) {
  if (bytes == 0) return;
  const auto fill = [bytes](const auto& policy, std::byte* first) {
    thrust::fill_n(policy, first, bytes, std::byte{});
  };
  check(start_thrust("thrust::fill_n", stream, fill, target), "thrust::fill_n");
}

void add_moments(cudaStream_t stream, ConstFloats values, Doubles sums, const Schedule* schedules) {
  launch("moments_kernel", moments_kernel, stream,
         over_rows<Moments>(values.replicas, values.rows, values.samples), values, sums, schedules);
}

void add_products(cudaStream_t stream, ConstFloats values, Doubles sums, const Schedule* schedules) {
  const std::int64_t tiles = divide_up(values.rows, tile_rows);
  const Launch shape{values.replicas * tiles * tiles, 32, 8, sizeof(float) * 2 * tile_rows * tile_pitch};
  launch("products_kernel", products_kernel, stream, shape, values, sums, schedules);
}

}  // namespace cuspde::gpu
