#pragma once

// The forward process dX = mu dt + sigma dW, as expressions.

#include "host/formula/expression.hpp"
#include "host/problem/sigma.hpp"

namespace cuspde {

/// A step from `start` to `end` in the user's time, which runs either way. `dt` is positive.
struct Interval {
  Expr start;
  Expr end;
  Expr dt;
};

struct Increments {
  /// The Brownian increment.
  Expr dW;
  /// Two more vectors with its law, whose wedge product stands in for W's Levy areas.
  Expr area_left;
  Expr area_right;
};

Expr drift_at(const Model& model, const Expr& t, const Expr& x);

/// x + mu dt + sigma dW.
Expr euler_step(const Model& model, const Interval& interval, const Expr& x, const Expr& dW);

/// The Euler step with Platen's derivative-free corrections (Kloeden and Platen, 15.1), which raise its weak
/// order to 2. The order stays at 1 only for a sigma that couples the coordinates through x in more than
/// `most_coupled` dimensions.
Expr corrected_step(const Model& model, const Interval& interval, const Expr& x,
                    const Increments& increments);

inline constexpr int most_coupled = 10;

/// Whether each coordinate's row of sigma reads no other coordinate.
bool is_separable(const Model& model);
/// Whether that step has no error: the coefficients are constant, or all in proportion to their own
/// coordinates.
bool steps_exactly(const Model& model);
/// Whether that step reads the two vectors for the areas.
bool uses_areas(const Model& model);

}  // namespace cuspde
