#pragma once

// The error of a computed solution, from paths. Let r_j be the residual of one step of the scheme at the
// networks' u, and G_j the derivative of the first j steps by what they start from. Then, along a path from
// x,
//
//   true u(x) - u(x) = E[ sum of G_j r_j(X_j) ] + terms of second order in the errors of u and z.
//
// It is one step of Newton's method for the whole march. For a linear equation it is exact, whatever the
// networks are: better ones only make the sum less noisy.
//
// With an obstacle the path stops where the networks' u meets it, so the sum gives the value of that rule.
// For a stopping problem this is one bound on u. The other is the dual (Rogers; Haugh and Kogan): the best
// that stopping with hindsight pays, less the martingale of the networks' u.

#include "host/solver/scheme/corrector.hpp"

namespace cuspde {

/// The rows that a path carries.
struct PathRows {
  int components;

  /// G, as k rows of k, is followed by the sum,
  [[nodiscard]] int sum() const { return components * components; }
  /// the same with a second quadrature,
  [[nodiscard]] int second_sum() const { return sum() + components; }
  /// and `Tally::curvature`.
  [[nodiscard]] int curvature() const { return second_sum() + components; }
  /// For the dual bound the first three are: 0 at the start, then 1, and 2 once the rule has stopped; the
  /// best that stopping could have paid; and what the rule's did.
  [[nodiscard]] int dual_state() const { return curvature(); }
  [[nodiscard]] int best() const { return curvature() + 1; }
  [[nodiscard]] int stopped() const { return curvature() + 2; }
  [[nodiscard]] int count() const { return curvature() + 4; }
};

/// Adds a node's T, from its "x", "jet", "increments" and "weight", to the "sum". Outputs: "next".
Formulas node_formulas(const Corrector& corrector);

/// One step of a path. Inputs: the "path" rows; "x", "jet", "guess" and "control" at the start; the rules'
/// sums "expected" and "second expected"; and the plain path's "end", "end jet" and "increments". Outputs:
/// the "next" rows, and the weighted "residual".
Formulas path_formulas(const Corrector& corrector);

}  // namespace cuspde
