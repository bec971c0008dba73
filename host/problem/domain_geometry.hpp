#pragma once

// Where a point lies against a boundary. These are expressions in the model's own t and x.

#include "host/problem/model.hpp"

namespace cuspde {

/// One step of Newton's method from x to the boundary.
Expr towards_boundary(const Model& model, const Boundary& boundary);

/// Positive where x is outside the domain by more than rounding; with a `side` of -1, inside by as much.
Expr outside_by(const Model& model, const Boundary& boundary, double side);

}  // namespace cuspde
