#pragma once

#include <span>
#include <vector>

#include "kernels/network.hpp"

namespace cuspde {

struct Perception {
  std::vector<double> u;
  std::vector<double> v;
  /// [output][input], for U's first outputs.
  std::vector<double> gradient;
  /// U's last hidden layer.
  std::vector<double> units;
};

/// Both networks at one point, on the host and in double, so that an answer does not depend on the machine
/// that reads it. `shape` has no batch normalisation.
Perception perceive(const NetworkShape& shape, std::span<const float> weights, std::span<const double> inputs,
                    int differentiated);

}  // namespace cuspde
