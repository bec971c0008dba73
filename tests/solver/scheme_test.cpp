#include "host/solver/scheme.hpp"

#include <gmock/gmock.h>

#include <random>

#include "host/formula/evaluator.hpp"
#include "host/solver/effort.hpp"
#include "host/solver/scheme/kick.hpp"
#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

/// The residual's formulas in double, at values that are random but for the batch.
class ResidualAtRandom {
 public:
  ResidualAtRandom(const Problem& problem, Recipe recipe)
      : scheme_(plan_for(problem, recipe)),
        formulas_(residual_formulas(scheme_)),
        variables_(formulas_.uniforms) {
    for (const std::vector<Expr>& slot : formulas_.inputs)
      variables_.insert(variables_.end(), slot.begin(), slot.end());
    std::mt19937 engine(1);  // NOLINT(*-msc32-c,*-msc51-cpp,*-random-generator-seed): repeatable
    std::uniform_real_distribution<double> uniform(0.3, 0.9);
    for (const Expr& each : variables_)
      std::ranges::generate(values_.emplace_back(each.length()), [&] { return uniform(engine); });
  }

  /// Compares the gradient by U's outputs (1) or V's (2) with central differences of the loss.
  [[nodiscard]] double gradient_error(int output) {
    const Expr& by = output == 1 ? scheme_.outputs.u : scheme_.outputs.v;
    std::vector<double>& point =
        values_[std::ranges::find(variables_, by.get(), &Expr::get) - variables_.begin()];
    const std::vector<double> gradient = evaluate(output);
    double error = 0;
    for (std::size_t i = 0; i < point.size(); ++i) {
      point[i] += 1e-6;
      const double above = evaluate(0)[0];
      point[i] -= 2e-6;
      const double slope = (above - evaluate(0)[0]) / 2e-6;
      point[i] += 1e-6;
      error += std::abs(slope - scheme_.design.batch * gradient[i]) / (std::abs(slope) + 1e-3);
    }
    return error;
  }

 private:
  [[nodiscard]] std::vector<double> evaluate(int output) const {
    return Evaluator({formulas_.outputs[output]}, variables_)({values_.begin(), values_.end()});
  }

  Scheme scheme_;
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
  ResidualAtRandom residual(nonlinear_system(), Recipe::paper);
  EXPECT_LT(residual.gradient_error(1), 1e-5);
  EXPECT_LT(residual.gradient_error(2), 1e-5);
}

TEST(Residual, TheDefaultGradientReachesUThroughTheDriverButNotV) {
  ResidualAtRandom residual(nonlinear_system(), Recipe::standard);
  EXPECT_LT(residual.gradient_error(1), 1e-5);
  EXPECT_GT(residual.gradient_error(2), 0.1);
}

TEST(Kicks, SplitAStepAtThePathsAverage) {
  const Plan plan =
      plan_for(Problem::from({.diffusion = "dW", .terminal = {"0"}, .low = {0}, .high = {0}, .steps = 1}));
  // The average of this path is 2.5.
  const StepKicks kicks = step_kicks(plan, NoisePath({0, 0.5, 1}, {0, 4, 2}), 0);
  EXPECT_THAT(kicks.before, testing::ElementsAre(0.5, -0.5));
  EXPECT_THAT(kicks.after, testing::ElementsAre(0.5, 2.5));
}

TEST(Plateau, HalvesTheRateAfterTenEpochsWithoutProgress) {
  Plateau plateau;
  for (int epoch = 0; epoch < 10; ++epoch) plateau.review(1);
  EXPECT_EQ(plateau.schedule(100).rate, 0.01F);
  plateau.review(1);
  EXPECT_EQ(plateau.schedule(100).rate, 0.005F);
}

TEST(Design, ThePapersRecipeHasThePapersWidths) {
  for (const auto& [dim, width] : {std::pair{1, 11}, {5, 15}, {50, 100}, {100, 150}}) {
    EXPECT_EQ(Design(plan_for(Problem::load("arctan", {.dim = dim}), Recipe::paper)).network.width, width);
  }
}

}  // namespace
}  // namespace cuspde
