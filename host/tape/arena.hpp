#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "kernels/device.hpp"

namespace cuspde {

/// Owns the device memory of a wave of replicas.
class Arena {
 public:
  Arena(Device& device, int replicas) : device_(&device), model_(&device), replicas_(replicas) {}
  /// An arena that only adds up what would be taken; its views are empty.
  static Arena dry(const Device& device, int replicas) { return {nullptr, &device, replicas}; }

  [[nodiscard]] Device& device() const { return *device_; }
  [[nodiscard]] int chunk_batches() const { return model_->chunk_batches(); }
  [[nodiscard]] int slots() const { return model_->slots(); }
  [[nodiscard]] int replicas() const { return replicas_; }
  [[nodiscard]] std::size_t bytes() const { return bytes_; }

  template <class T = float>
  View<T> take(int rows, int samples) {
    // Rows that lie a power of two apart would compete for the same few lines of a processor's cache.
    const int stride = padded(samples) + (rows > 1 && padded(samples) % 128 == 0 ? row_alignment : 0);
    const std::int64_t replica_stride = std::int64_t{rows} * stride;
    void* data = allocate(static_cast<std::size_t>(replica_stride) * replicas_ * sizeof(T));
    return {static_cast<T*>(data), replicas_, rows, samples, replica_stride, stride};
  }

  /// The same, filled with zeros.
  Floats take_cleared(int rows, int samples) {
    const Floats view = take(rows, samples);
    if (!view.empty()) clear(view);
    return view;
  }

  Schedule* take_schedules() { return static_cast<Schedule*>(allocate(replicas_ * sizeof(Schedule))); }

  /// The buffers of a pass, but for the weights, the input and the outputs.
  NetworkPass take_pass(const NetworkShape& shape, int samples, bool backward);

  std::unique_ptr<Program> load(const Tape& tape, int samples);

  // These move a whole view from `take`. On the host, a view is the same layout over a vector.

  template <class T>
  void clear(const View<T>& view) const {
    device_->clear(view.data, elements(view) * sizeof(T));
  }

  template <class T>
  void upload(const View<T>& view, const std::vector<T>& values) const {
    device_->upload(view.data, values.data(), elements(view) * sizeof(T));
  }

  template <class T>
  [[nodiscard]] std::vector<T> download(const View<T>& view) const {
    std::vector<T> values(elements(view));
    device_->download(values.data(), view.data, values.size() * sizeof(T));
    return values;
  }

  /// Fills a view of one row from `source(replica)`, which has at least as many numbers.
  template <class Source>
  void upload_vectors(const Floats& view, const Source& source) const {
    std::vector<float> values(elements(view));
    for (int replica = 0; replica < replicas_; ++replica) {
      const auto& numbers = source(replica);
      float* target = mirror(view, values).row(replica);
      for (int i = 0; i < view.samples; ++i) target[i] = static_cast<float>(numbers[i]);
    }
    upload(view, values);
  }

  void upload(Schedule* target, std::span<const Schedule> schedules) const {
    device_->upload(target, schedules.data(), schedules.size_bytes());
  }

  template <class T>
  static std::size_t elements(const View<T>& view) {
    return static_cast<std::size_t>(view.replica_stride) * view.replicas;
  }

  template <class T>
  static View<T> mirror(View<T> view, std::vector<T>& values) {
    view.data = values.data();
    return view;
  }

 private:
  Arena(Device* device, const Device* model, int replicas)
      : device_(device), model_(model), replicas_(replicas) {}

  void* allocate(std::size_t bytes);

  Device* device_;
  const Device* model_;
  int replicas_;
  std::size_t bytes_ = 0;
  std::vector<Memory> memory_;
};

/// The moments of one row over its samples.
struct Moments {
  double mean = 0;
  double mean_square = 0;
  double smallest = 0;
  double largest = 0;

  [[nodiscard]] double variance() const { return std::max(mean_square - mean * mean, 0.0); }
};

/// Sums for `Device::add_moments`.
class MomentSums {
 public:
  MomentSums(Arena& arena, int rows) : arena_(arena), sums_(arena.take<double>(rows, moment_count)) {}

  [[nodiscard]] const Doubles& view() const { return sums_; }
  void reset();
  /// [replica][row], where each replica has added `samples`.
  [[nodiscard]] std::vector<std::vector<Moments>> read(int samples) const;

 private:
  Arena& arena_;
  Doubles sums_;
};

}  // namespace cuspde
