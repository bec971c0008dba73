#pragma once

#include "host/formula/expression.hpp"

namespace cuspde {

/// The rows of a step's samples.
struct SampleRows {
  int dim;
  int components;

  /// X, at row 0, is followed by the sample's weight,
  [[nodiscard]] int weight() const { return dim; }
  /// the targets for u,
  [[nodiscard]] int target() const { return dim + 1; }
  /// a unit vector that picks one component,
  [[nodiscard]] int seed() const { return target() + components; }
  /// and the target for that component's gradient.
  [[nodiscard]] int gradient() const { return seed() + components; }
  [[nodiscard]] int count() const { return gradient() + dim; }
};

/// Those rows of the input "sample".
struct Sample {
  explicit Sample(SampleRows rows)
      : all(variable("sample", rows.count())),
        weight(slice(all, rows.weight())),
        target(slice(all, rows.target(), rows.components)),
        seed(rows.components > 1 ? slice(all, rows.seed(), rows.components) : 1.0),
        gradient(slice(all, rows.gradient(), rows.dim)) {}

  Expr all;
  Expr weight;
  Expr target;
  Expr seed;
  Expr gradient;
};

}  // namespace cuspde
