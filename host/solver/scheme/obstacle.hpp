#pragma once

// What is prescribed at single times: an obstacle, and a boundary's value on dates. The networks hold the
// smooth continuation value C, and u = clip(C, lower, upper) is taken outside them.
//
// Exercise at the grid's times alone has an error of first order. So where an obstacle holds at all times,
// the push that keeps u off it is integrated by the trapezoidal rule, like the driver: u - C is half of a
// step's push, and the next step takes the other half from u + (u - C).

#include "host/problem/model.hpp"

namespace cuspde {

/// The times that must be nodes of every grid, ascending.
std::vector<double> dates_of(const Model& model);

/// Whether something that has these dates, or none, holds at t.
bool holds_at(std::span<const double> dates, double t, double horizon);

/// Whether u differs from C at some times.
bool is_constrained(const Model& model);
/// Whether the steps use the trapezoidal rule above. The noise's pushes are too rough for it.
bool relaxes(const Model& model);

/// What holds at t, as `constrained` reads it: the obstacle, the boundary, and the time.
std::vector<double> constraints_at(const Model& model, double t, double horizon);
inline constexpr int constraint_numbers = 3;

/// u from C, in the model's own u and x. `extra` is the share of u - C that is added.
Expr constrained(const Model& model, const Expr& constraints, const Expr& extra);

/// For each component, 1 where the networks' u is free, and 0 where it is prescribed.
Expr is_free(const Model& model, const Expr& constraints, const Expr& x, const Expr& u);
/// What prescribes it elsewhere, less u. It is of use only for an obstacle of one side.
Expr gain_of_stopping(const Model& model, const Expr& constraints, const Expr& x, const Expr& u);
/// The second derivative of clip(C), smoothed over a tenth of u, for a u of this typical size.
Expr obstacle_curvature(const Model& model, const Expr& constraints, const Expr& x, const Expr& u,
                        const Expr& size);

}  // namespace cuspde
