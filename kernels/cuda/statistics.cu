#include "kernels/cuda/statistics.hpp"

#include <thrust/fill.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>

#include <cmath>

#include "kernels/cuda/launch.cuh"
#include "kernels/cuda/product.hpp"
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

__host__ __device__ bool counts(const Schedule* schedules, int replica) {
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

/// Adds one entry of [replica][i][j] of the products, in float, to the sums.
struct AddProduct {
  ConstFloats products;
  Doubles sums;
  const Schedule* schedules;

  __host__ __device__ void operator()(std::int64_t index) const {
    const auto j = static_cast<int>(index % products.rows);
    const auto i = static_cast<int>(index / products.rows % products.rows);
    const auto replica = static_cast<int>(index / products.rows / products.rows);
    if (j <= i && counts(schedules, replica)) sums.row(replica, i)[j] += products.row(replica, i)[j];
  }
};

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

void add_products(const Queue& queue, ConstFloats values, Doubles sums, Floats scratch,
                  const Schedule* schedules) {
  const Floats square{scratch.data, values.replicas,        values.rows,
                      values.rows,  scratch.replica_stride, scratch.row_stride};
  multiply(queue.blas, square, {values}, transposed(values));
  const auto add = [](const auto& policy, ConstFloats products, Doubles totals, const Schedule* active) {
    const std::int64_t entries = std::int64_t{products.replicas} * products.rows * products.rows;
    thrust::for_each_n(policy, thrust::counting_iterator<std::int64_t>(0), entries,
                       AddProduct{products, totals, active});
  };
  check(start_thrust("thrust::for_each_n", queue.stream, add, ConstFloats(square), sums, schedules),
        "thrust::for_each_n");
}

}  // namespace cuspde::gpu
