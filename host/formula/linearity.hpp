#pragma once

#include <cstdint>

#include "host/formula/expression.hpp"

namespace cuspde::language {

enum class Dependence : std::uint8_t {
  zero,       ///< the constant 0, which is linear too
  none,       ///< free of the variable
  linear,     ///< a matrix that is free of the variable, times the variable
  affine,     ///< that, plus a term that is free of it
  nonlinear,  ///< anything else
};

/// How an expression depends on a variable, judged by its form: terms that cancel still count.
Dependence dependence(const Expr& expression, const Expr& variable);

}  // namespace cuspde::language
