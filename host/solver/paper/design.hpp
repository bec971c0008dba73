#pragma once

#include <limits>

#include "host/solver/plan.hpp"
#include "kernels/network.hpp"

namespace cuspde::paper {

/// The sizes of the paper's recipe.
struct Design {
  explicit Design(const Plan& plan);

  int dim;
  int components;
  NetworkShape network;
  int batch;
  int iterations;
  /// The paths of X that each replica simulates.
  int pool;
  /// The points at which a step's residual is measured.
  int probes;

  /// `network` with its batch normalisation folded into the weights.
  [[nodiscard]] NetworkShape plain_network() const;
};

/// Counts of fresh samples are multiples of this.
inline constexpr int grain = 512;

/// Epochs at a constant rate, which is halved when the loss has not fallen for 10 of them.
class Plateau {
 public:
  static constexpr int epoch = 100;

  [[nodiscard]] float rate() const { return rate_; }
  void review(double loss);

 private:
  float rate_ = 0.01F;
  double best_ = std::numeric_limits<double>::infinity();
  int stale_epochs_ = 0;
};

}  // namespace cuspde::paper
