#pragma once

#include <string>

#include "host/formula/expression.hpp"

namespace cuspde {

/// What networks take in: a vector of functions of "x" and of a step's "scaling", whose first element is 1.
/// A saved file holds the listing, so that it does not depend on how features are chosen today.
struct Features {
  /// Throws InputError unless the text is such a formula, for this dimension.
  Features(std::string text, int dim);

  std::string listing;
  Expr x;
  Expr scaling;
  Expr values;
};

/// 1 and (x - mean) inverse, where the scaling is the means and then the inverses.
Features plain_features(int dim);

}  // namespace cuspde
