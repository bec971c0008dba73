#pragma once

#include <vector>

#include "host/formula/expression.hpp"

namespace cuspde {

/// A problem's coefficients as expressions in its variables, with t in the user's own time.
/// The `exact` formula is kept elsewhere, out of the solver's reach.
struct Model {
  Expr t;
  Expr x;                      ///< length d
  Expr u;                      ///< length k
  std::vector<Expr> z;         ///< k rows of length d
  std::vector<Expr> gradient;  ///< shaped as z
  Expr dW;                     ///< length d
  Expr dB;                     ///< length l

  Expr drift;                ///< length d, in t and x
  Expr diffusion;            ///< length d, in t and x, linear in dW
  std::vector<Expr> driver;  ///< k scalars in t, x, u, z and the gradient
  std::vector<Expr> noise;   ///< k scalars in t, x and u, linear in dB
  std::vector<Expr> data;    ///< k scalars in x alone: the terminal or initial values
};

}  // namespace cuspde
