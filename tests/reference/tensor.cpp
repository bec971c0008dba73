#include "tests/reference/tensor.hpp"

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>

namespace cuspde::reference {

template <class T>
Tensor<T>::Tensor(Device& device, Extent extent) : device_(&device) {
  const std::int64_t row_stride = padded(extent.samples) + row_alignment;
  const std::int64_t replica_stride = extent.rows * row_stride + row_alignment;
  const std::vector<T> blank(extent.replicas * replica_stride, NAN);
  memory_ = device.allocate(blank.size() * sizeof(T));
  view_ = {reinterpret_cast<T*>(memory_.get()),
           extent.replicas,
           extent.rows,
           extent.samples,
           replica_stride,
           row_stride};
  device.upload(view_.data, blank.data(), blank.size() * sizeof(T));
}

template <class T>
Tensor<T>& Tensor<T>::set(std::span<const double> values) & {
  if (std::ssize(values) != std::int64_t{view_.replicas} * view_.rows * view_.samples) {
    throw std::logic_error("the values do not fit the tensor");
  }
  std::vector<T> whole(view_.replicas * view_.replica_stride, NAN);
  for (int row = 0; row < view_.replicas * view_.rows; ++row) {
    std::ranges::copy(values.subspan(std::size_t{1} * row * view_.samples, view_.samples),
                      whole.begin() + (view_.row(row / view_.rows, row % view_.rows) - view_.data));
  }
  device_->upload(view_.data, whole.data(), whole.size() * sizeof(T));
  return *this;
}

template <class T>
std::vector<double> Tensor<T>::values() const {
  std::vector<T> whole(view_.replicas * view_.replica_stride);
  device_->download(whole.data(), view_.data, whole.size() * sizeof(T));
  std::vector<double> dense;
  for (int row = 0; row < view_.replicas * view_.rows; ++row) {
    const auto first = whole.begin() + (view_.row(row / view_.rows, row % view_.rows) - view_.data);
    dense.insert(dense.end(), first, first + view_.samples);
    std::fill_n(first, padded(view_.samples), NAN);
  }
  if (!std::ranges::all_of(whole, [](T value) { return std::isnan(value); })) {
    throw std::logic_error("a kernel wrote between a tensor's rows");
  }
  return dense;
}

template class Tensor<float>;
template class Tensor<double>;

std::vector<double> random_numbers(std::size_t count, unsigned seed, double low, double high) {
  std::mt19937 bits(seed);
  std::vector<double> numbers(count);
  for (double& number : numbers)
    number = static_cast<float>(low + (high - low) * static_cast<double>(bits()) / 0x1p32);
  return numbers;
}

Tensor<float> random_tensor(Device& device, Extent extent, unsigned seed, double low, double high) {
  const std::size_t count = std::size_t{1} * extent.replicas * extent.rows * extent.samples;
  return Tensor<float>(device, extent).set(random_numbers(count, seed, low, high));
}

Schedules::Schedules(Device& device, const std::vector<Schedule>& schedules)
    : device_(&device), count_(schedules.size()), memory_(device.allocate(count_ * sizeof(Schedule))) {
  device.upload(memory_.get(), schedules.data(), count_ * sizeof(Schedule));
}

Schedule* Schedules::data() const { return reinterpret_cast<Schedule*>(memory_.get()); }

std::vector<Schedule> Schedules::values() const {
  std::vector<Schedule> schedules(count_);
  device_->download(schedules.data(), memory_.get(), count_ * sizeof(Schedule));
  return schedules;
}

namespace {

/// Keeps the activations near 1.
double weight_range(const NetworkShape& shape) {
  return 2 / std::sqrt(std::max(shape.inputs, shape.width) + 3);
}

}  // namespace

NetworkOperands::NetworkOperands(Device& device, const NetworkShape& network, int replicas, int samples)
    : shape(network),
      weights(
          random_tensor(device, {replicas, 1, shape.size()}, 1, -weight_range(shape), weight_range(shape))),
      input(random_tensor(device, {replicas, shape.inputs, samples}, 2, -2, 2)),
      hidden(device, {replicas, 4 * shape.width, samples}),
      slope(device, {replicas, 4 * shape.width, samples}),
      normalised(device, {replicas, 4 * shape.width, samples}),
      statistics(device, {replicas, 1, 8 * shape.width}),
      delta(device, {replicas, 4 * shape.width, samples}),
      u(device, {replicas, shape.u_outputs, samples}),
      v(device, {replicas, shape.v_outputs, samples}),
      u_gradient(random_tensor(device, {replicas, shape.u_outputs, samples}, 3)),
      v_gradient(random_tensor(device, {replicas, shape.v_outputs, samples}, 4)),
      gradient(device, {replicas, 1, shape.size()}) {}

NetworkPass NetworkOperands::pass() const {
  return {.shape = shape,
          .weights = weights.view(),
          .input = input.view(),
          .hidden = hidden.view(),
          .slope = slope.view(),
          .normalised = shape.batch_norm ? normalised.view() : Floats{},
          .statistics = shape.batch_norm ? statistics.view() : Floats{},
          .delta = delta.view(),
          .u = u.view(),
          .v = v.view()};
}

double largest_error(std::span<const double> got, std::span<const double> wanted, double floor) {
  if (got.size() != wanted.size() || got.empty()) return INFINITY;
  double largest = 0;
  for (std::size_t index = 0; index < got.size(); ++index) {
    const double error = std::abs(got[index] - wanted[index]) / (floor + std::abs(wanted[index]));
    if (std::isnan(error)) return INFINITY;
    largest = std::max(largest, error);
  }
  return largest;
}

}  // namespace cuspde::reference
