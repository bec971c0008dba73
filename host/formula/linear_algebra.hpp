#pragma once

// The functions of formulas that take or make whole vectors and matrices.

#include "host/formula/value.hpp"

namespace cuspde::language {

Value dot_product(Arguments arguments, Budget& budget);
/// Of matrices and vectors in either order. A constant matrix times a vector becomes a single operation.
Value matrix_product(Arguments arguments, Budget& budget);
Value outer_product(Arguments arguments, Budget& budget);
Value transpose(Arguments arguments, Budget& budget);
/// The diagonal matrix of a vector, or the diagonal of a matrix.
Value diagonal(Arguments arguments, Budget& budget);
/// The lower triangular L with L L' = A, for a constant, symmetric and positive definite A.
Value cholesky(Arguments arguments, Budget& budget);
Value cumulative_sum(Arguments arguments, Budget& budget);
/// Element j moves to place j + shift, and the end wraps round.
Value roll(Arguments arguments, Budget& budget);

}  // namespace cuspde::language
