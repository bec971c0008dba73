#pragma once

#include "host/formula/expression.hpp"

namespace cuspde {

/// The derivative of a scalar by each element of a variable, in reverse mode; it can be differentiated
/// again. At a kink or a cusp, such as sqrt at 0, it is finite.
Expr gradient(const Expr& scalar, const Expr& variable);

}  // namespace cuspde
