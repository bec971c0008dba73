#pragma once

#include <span>
#include <vector>

#include "host/formula/expression.hpp"

namespace cuspde {

/// Evaluates expressions on the host, in double, for one set of values at a time. Safe to share.
class Evaluator {
 public:
  /// `variables` must include every variable that `results` depend on.
  Evaluator(std::vector<Expr> results, std::vector<Expr> variables);

  /// The results end to end, from one value for each variable in order.
  [[nodiscard]] std::vector<double> operator()(const std::vector<std::span<const double>>& values) const;

 private:
  std::vector<Expr> results_;
  std::vector<Expr> variables_;
};

}  // namespace cuspde
