#pragma once

#include <string_view>
#include <vector>

#include "host/formula/compiler.hpp"
#include "host/formula/evaluator.hpp"

namespace cuspde {

/// Compiles and evaluates formulas in a vector x of length 3.
struct Sandbox {
  Expr x = variable("x", 3);

  /// A matrix comes as its rows end to end.
  [[nodiscard]] Expr compile(std::string_view formula) const {
    language::Budget budget;
    const language::Scope scope{.variables = {{"x", language::value_of(x)}}};
    return concat(language::compile(language::parse_formula(formula), scope, budget).rows);
  }

  [[nodiscard]] std::vector<double> at(const Expr& expression, const std::vector<double>& point) const {
    return Evaluator({expression}, {x})({point});
  }
};

}  // namespace cuspde
