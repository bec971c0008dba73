#pragma once

// Samples on the host, their moments, and their way to a device and back.

#include <cstdint>

#include <Eigen/Core>

#include "host/solver/stepper.hpp"
#include "host/tape/arena.hpp"

namespace cuspde::filtering {

/// [row][sample], as on a device.
using Points = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
using Vector = Eigen::VectorXd;
using Square = Eigen::MatrixXd;

inline std::vector<double> numbers_of(const Vector& vector) { return {vector.begin(), vector.end()}; }

struct Gaussian {
  Vector mean;
  Square covariance;

  [[nodiscard]] Vector spread() const { return covariance.diagonal().cwiseSqrt(); }
  /// Cholesky's lower factor. A direction that single precision cannot resolve is widened until it can.
  [[nodiscard]] Square root() const;
};

/// The weights need not add up to 1. Empty ones are all equal.
Gaussian moments_of(const Points& points, const Vector& weights = {});

/// Of those values that are finite; NaN if none is.
double quantile(Eigen::ArrayXd values, double level);

/// The solution of a symmetric system that is positive definite, or nearly so.
Square solve_positive(const Square& matrix, const Square& right);
Square inverse_of_lower(const Square& matrix);
/// Of a symmetric matrix.
double largest_eigenvalue(const Square& matrix);
/// The symmetric matrix with no eigenvalue above the ceiling.
Square with_eigenvalues_below(const Square& matrix, double ceiling);

/// Weights from their logarithms, of which any that is not finite counts for nothing.
struct Weighting {
  explicit Weighting(const Vector& logarithms);

  /// The largest is 1, unless all are 0.
  Vector weights;
  double log_mean;
  /// The independent samples that they are worth.
  double effective;
};

/// Systematic resampling, with a uniform `offset`.
Points resampled(const Points& points, const Vector& weights, int count, double offset);

/// Hands out random streams, each once. A filter's whole randomness is its seed and this count.
struct Dice {
  std::uint64_t seed = 1;
  std::uint64_t thrown = 0;

  RandomStream next() {
    ++thrown;
    return {seed, static_cast<std::uint32_t>(thrown), static_cast<std::uint32_t>(thrown >> 32U)};
  }
};

/// A device that works through samples a chunk at a time.
class Workbench {
 public:
  Workbench(Device& device, int places, Poll on_chunk);

  [[nodiscard]] Floats take(int rows) { return arena.take_cleared(rows, chunk); }
  /// Calls `work` with the first sample of each chunk.
  void for_chunks(Eigen::Index samples, const std::function<void(int)>& work) const;
  /// Fills the view with the samples from `first` on. The last sample fills up a short chunk.
  void put(const Floats& view, const Points& points, int first = 0) const;
  void get(const Floats& view, Points& points, int first) const;
  /// Makes the draws that follow take this stream.
  void draw_from(const RandomStream& stream) const;
  [[nodiscard]] Draw draw(int first) const { return {schedule, static_cast<std::uint32_t>(first)}; }

  Arena arena;
  int chunk;
  Schedule* schedule;
  Poll poll;
};

}  // namespace cuspde::filtering
