#pragma once

// The times at which coefficients are not smooth, and grids that respect them.

#include <span>
#include <vector>

#include "host/formula/expression.hpp"
#include "host/solver/scheme/segment.hpp"

namespace cuspde {

/// The times within (0, horizon), ascending, at which a comparison, rounding, absolute value or extreme of
/// something that depends on t alone changes its branch.
std::vector<double> find_knots(std::span<const Expr> formulas, const Expr& t, double horizon);

/// `times` with those knots that lie strictly within them, in the direction of `times`.
std::vector<double> with_knots(std::vector<double> times, std::span<const double> knots);

/// The ends of X's sub-steps within one step, from its start to its end.
using Substeps = std::vector<double>;

/// `count` equal sub-steps, divided further at the knots.
Substeps substeps_of(const Segment& segment, int count, std::span<const double> knots);

/// `count` steps or a few more from `times.front()` to `times.back()`, each with an equal share of `weights`,
/// which has one entry for each interval of `times`. Every date becomes a node, and so does every knot if
/// they are few.
std::vector<double> spread_steps(std::span<const double> times, std::span<const double> weights, int count,
                                 std::span<const double> knots, std::span<const double> dates = {});

}  // namespace cuspde
