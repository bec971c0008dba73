#pragma once

// The functions of formulas that read a table: f(s, knots, values), for each element of s.

#include "host/formula/value.hpp"

namespace cuspde::language {

/// Linear between the knots, and constant beyond them.
Value interpolate(Arguments arguments, Budget& budget);
/// values[j] from knots[j] on, and values[0] before the first knot.
Value piecewise(Arguments arguments, Budget& budget);

}  // namespace cuspde::language
