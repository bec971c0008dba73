#pragma once

// Which functions of x the networks take in. Besides x itself they come from the problem's own formulas: u
// tends to depend on x through the combinations that its data and coefficients do. Only the form of the
// expressions counts, and a feature that does not help gets no weight.

#include <vector>

#include "host/problem/model.hpp"
#include "host/solver/network/features.hpp"

namespace cuspde {

/// The features are [1 | xi | summaries | the rest], where xi is x standardised, and a summary is a scalar
/// that stands for many coordinates.
struct FeatureDesign {
  /// The rich set adds polynomials along each coordinate, and their sums over all coordinates.
  FeatureDesign(const Model& model, bool rich);

  /// An expression that each step standardises with its samples' moments. The scaling holds its means, and
  /// then its inverse spreads, from `offset`.
  struct Site {
    Expr raw;
    int offset = 0;
    /// Whether all its elements share one mean and spread.
    bool shared = false;
    /// Whether it reads another site, and so must be measured after it.
    bool nested = false;
    /// Whether a step drops it where it is undefined, or is too narrow for the samples to show.
    bool optional = false;

    [[nodiscard]] int length() const { return shared ? 1 : raw.length(); }
  };

  [[nodiscard]] Features features() const;

  Expr x;
  Expr scaling;
  Expr values;
  /// The first is x.
  std::vector<Site> sites;
  int summaries = 0;
  /// The features that the hidden layers read.
  int inputs = 0;
};

}  // namespace cuspde
