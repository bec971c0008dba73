#pragma once

// Operands on a device, for the kernel tests and the benchmark.

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "kernels/device.hpp"

namespace cuspde::reference {

struct Extent {
  int replicas = 1;
  int rows = 1;
  int samples = 1;
};

/// An array of [replica][row][sample]. It starts as NaN, and so do the gaps after each row and replica.
template <class T>
class Tensor {
 public:
  Tensor(Device& device, Extent extent);

  /// `values` is dense.
  Tensor& set(std::span<const double> values) &;
  Tensor&& set(std::span<const double> values) && { return std::move(set(values)); }

  /// Dense. Throws if something has written to a gap, past the padding that kernels may overwrite.
  [[nodiscard]] std::vector<double> values() const;

  [[nodiscard]] View<T> view() const { return view_; }

 private:
  Device* device_;
  View<T> view_;
  Memory memory_;
};

/// Uniform in [low, high), and exact as floats. The same seed gives the same numbers, and more of them only
/// add to the end.
std::vector<double> random_numbers(std::size_t count, unsigned seed, double low = -1, double high = 1);

Tensor<float> random_tensor(Device& device, Extent extent, unsigned seed, double low = -1, double high = 1);

class Schedules {
 public:
  Schedules(Device& device, const std::vector<Schedule>& schedules);

  [[nodiscard]] Schedule* data() const;
  [[nodiscard]] std::vector<Schedule> values() const;

 private:
  Device* device_;
  std::size_t count_;
  Memory memory_;
};

/// Every buffer of both networks' passes, with random weights, inputs and gradients of the outputs.
struct NetworkOperands {
  NetworkOperands(Device& device, const NetworkShape& network, int replicas, int samples);

  [[nodiscard]] NetworkPass pass() const;

  NetworkShape shape;
  Tensor<float> weights, input, hidden, slope, normalised, statistics, delta, u, v, u_gradient, v_gradient,
      gradient;
};

/// The largest |got - wanted| / (floor + |wanted|). Infinite if the sizes differ, if there is nothing to
/// compare, or if either side holds a NaN.
double largest_error(std::span<const double> got, std::span<const double> wanted, double floor = 1);

}  // namespace cuspde::reference
