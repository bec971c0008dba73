#pragma once

// Where each quantity lies among a step record's numbers.

#include <array>
#include <cstdint>
#include <span>

#include "host/formula/expression.hpp"
#include "host/solver/design.hpp"
#include "host/solver/record.hpp"

namespace cuspde {

enum class Entry : std::uint8_t {
  // The frame: xi = (x - x_mean) x_inverse, u = u_offset + u_scale (U + skip . features), z = z_scale V.
  x_mean,
  x_inverse,
  u_offset,
  u_scale,
  z_scale,
  skip,
  /// 1 if z comes from U's gradient, and 0 if from V.
  z_from_gradient,

  // The extremes, over the samples, of each coordinate and of each unit in U's last hidden layer.
  x_low,
  x_high,
  unit_low,
  unit_high,

  // The training, and the effort that the next step starts with.
  iterations,
  next_iterations,
  misfit_floor,
  /// The mean squared residual, in the units of u.
  loss,
  /// What errors are judged against: the targets' root mean square, but at least half the later
  /// step's size, since the noise can take u through 0 for all x at once.
  u_size,

  // The rest are for the diagnosis, and are the worst over the components.
  /// U's root-mean-square error in this step, over u's size.
  misfit,
  /// The largest ratio, over the coordinates, of the region's spread to that of X at this step.
  memory,
  /// 1 if more training was still helping when the budget ran out.
  unsettled,
  /// The standard error of U's mean, over u's size, from this and all later steps.
  sampling_error,
  /// E u^2 / (E |u|)^2, which is 1 / p if a share p of the samples carries u; the pool's size if none does.
  concentration,
  /// The root mean square of dt df/du.
  stiffness,
  /// The mean of dt (df/dz . z / |z|)^2: how far the driver shifts the paths that matter from those sampled.
  tilt,
  /// Estimates of the step's error in time, over u's size.
  driver_error,
  noise_error,
  /// How much the drift or the diffusion changes within the step, against the step of X itself.
  path_change,
  /// Float32's resolution of X against its step.
  rounding,
  count,
};

class Ledger {
 public:
  explicit Ledger(const Design& design);

  [[nodiscard]] const Field& field(Entry entry) const { return fields_.at(static_cast<std::size_t>(entry)); }
  [[nodiscard]] int length(Entry entry) const;
  [[nodiscard]] int size() const { return size_; }

  [[nodiscard]] std::span<double> operator()(StepRecord& record, Entry entry) const;
  [[nodiscard]] std::span<const double> operator()(const StepRecord& record, Entry entry) const;
  /// The same part of a variable that stands for all the numbers.
  [[nodiscard]] Expr operator()(const Expr& numbers, Entry entry) const;

 private:
  std::array<Field, static_cast<std::size_t>(Entry::count)> fields_;
  int size_ = 0;
};

}  // namespace cuspde
