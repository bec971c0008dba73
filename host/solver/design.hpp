#pragma once

#include "host/solver/plan.hpp"
#include "kernels/network.hpp"

namespace cuspde {

/// The sizes and switches that a plan's recipe comes to.
struct Design {
  explicit Design(const Plan& plan);

  int dim;
  int components;
  int noises;
  bool paper;
  /// Whether the driver reads z.
  bool uses_z;
  NetworkShape network;
  int batch;
  /// The factor of the features xi^2 - 1.
  double square_weight;
  /// Whether U has a term that is linear in the features, beside its network.
  bool skip;
  /// The paths of X that each replica simulates.
  int pool;
  /// The most points at which one step's residual is measured.
  int most_probes;

  /// `network` with its batch normalisation folded into the weights.
  [[nodiscard]] NetworkShape plain_network() const;
  /// The functions that U's last fit combines: the constant, the last hidden layer and the features.
  [[nodiscard]] int basis() const { return 1 + network.width + (skip ? network.inputs : 0); }
};

}  // namespace cuspde
