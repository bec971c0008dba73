#include "host/solver/network/features.hpp"

#include <fmt/core.h>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/formula/listing.hpp"

namespace cuspde {

Features::Features(std::string text, int dim) : listing(std::move(text)) {
  try {
    const Listed listed = read_listing(listing, limits::formula_elements);
    values = listed.expression;
    for (const Expr& one : listed.variables) (one->name == "x" ? x : scaling) = one;
    if (listed.variables.size() != 2 || x->name != "x" || x.length() != dim || scaling->name != "scaling") {
      throw std::invalid_argument("their variables are wrong");
    }
  } catch (const std::invalid_argument& fault) {
    throw InputError(fmt::format("its networks' features cannot be read: {}", fault.what()));
  }
}

Features plain_features(int dim) {
  const Expr scaling = variable("scaling", 2 * dim);
  return {listing_of(concat({1.0, (variable("x", dim) - slice(scaling, 0, dim)) * slice(scaling, dim, dim)})),
          dim};
}

}  // namespace cuspde
