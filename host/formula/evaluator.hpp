#pragma once

#include <span>
#include <vector>

#include "host/formula/expression.hpp"

namespace cuspde {

/// Writes the value of an operation, slice or concat from the values of its operands.
void evaluate(const Node& node, std::span<const std::span<const double>> operands, std::span<double> result);

/// Evaluates expressions on the host, in double, for one set of values at a time. Safe to share.
class Evaluator {
 public:
  /// `variables` must include every variable that `results` depend on.
  Evaluator(const std::vector<Expr>& results, const std::vector<Expr>& variables);

  /// The results end to end, from one value for each variable in order.
  [[nodiscard]] std::vector<double> operator()(const std::vector<std::span<const double>>& values) const;

 private:
  /// Where a node's value lies in the working memory.
  struct Place {
    std::size_t offset;
    std::size_t length;
  };
  struct Step {
    Expr node;
    Place place;
    std::vector<Place> operands;
  };

  std::vector<Place> variables_;
  std::vector<Step> steps_;
  std::vector<Place> results_;
  std::size_t memory_ = 0;
};

}  // namespace cuspde
