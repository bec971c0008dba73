#include "host/solver/paper/formulas.hpp"

#include <gtest/gtest.h>

#include <random>

#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

/// The residual's formulas in double, at values that are random but for the batch.
class ResidualAtRandom {
 public:
  explicit ResidualAtRandom(const Problem& problem)
      : step_(plan_for(problem, Recipe::paper)), formulas_(step_.residual()) {
    std::vector<Expr> outputs;
    std::ranges::transform(formulas_.outputs, std::back_inserter(outputs), &Output::value);
    std::mt19937 engine(1);  // NOLINT(*-msc32-c,*-msc51-cpp,*-random-generator-seed): repeatable
    std::uniform_real_distribution<double> uniform(0.3, 0.9);
    for (const Expr& node : nodes_in_order(outputs)) {
      if (node->kind != Node::Kind::variable) continue;
      variables_.push_back(node);
      std::ranges::generate(values_.emplace_back(node.length()), [&] { return uniform(engine); });
    }
  }

  /// Compares the gradient by that input with central differences of the loss.
  [[nodiscard]] double gradient_error(const std::string& input) {
    const auto by = std::ranges::find(variables_, input, [](const Expr& each) { return each->name; });
    std::vector<double>& point = values_.at(by - variables_.begin());
    const std::vector<double> gradient = evaluate("by " + input);
    double error = 0;
    for (std::size_t i = 0; i < point.size(); ++i) {
      point[i] += 1e-6;
      const double above = evaluate("loss")[0];
      point[i] -= 2e-6;
      const double slope = (above - evaluate("loss")[0]) / 2e-6;
      point[i] += 1e-6;
      error += std::abs(slope - step_.design.batch * gradient[i]) / (std::abs(slope) + 1e-3);
    }
    return error;
  }

 private:
  [[nodiscard]] std::vector<double> evaluate(const std::string& name) const {
    const Expr output = std::ranges::find(formulas_.outputs, name, &Output::name)->value;
    return Evaluator({output}, variables_)({values_.begin(), values_.end()});
  }

  paper::StepFormulas step_;
  Formulas formulas_;
  std::vector<Expr> variables_;
  std::vector<std::vector<double>> values_;
};

Problem nonlinear_system() {
  return Problem::from({.dim = 3,
                        .diffusion = "dW",
                        .driver = {"sin(u[0]*u[1]) + dot(z[0], z[1])*t", "u[0]*sum(x*z[1]^2) - exp(-u[1])"},
                        .terminal = {"x[0]", "x[1]"},
                        .low = {0},
                        .high = {1}});
}

TEST(Residual, ThePapersGradientMatchesDifferencesThroughADriverInUAndZ) {
  ResidualAtRandom residual(nonlinear_system());
  EXPECT_LT(residual.gradient_error("u"), 1e-5);
  EXPECT_LT(residual.gradient_error("v"), 1e-5);
}

}  // namespace
}  // namespace cuspde
