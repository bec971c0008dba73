// Default solves against known answers. The slow problems of the catalog are left to `./dev accuracy`.

#include <gmock/gmock.h>

#include <string>

#include "tests/solver/answers.hpp"

namespace cuspde {
namespace {

Solution solve_quietly(const Problem& problem, const Options& options = {}) {
  Solution solution = solve_on_cpu(problem, options);
  EXPECT_THAT(solution.warnings(), testing::IsEmpty());
  EXPECT_THAT(solution.evaluate(0, problem.answer_time(), problem.centre()).warnings, testing::IsEmpty());
  return solution;
}

void expect_exact_within(const Problem& problem, double limit) {
  EXPECT_LT(error_against_exact(solve_quietly(problem, {.effort = 0.25}), problem.answer_time()), limit)
      << problem.name();
}

Problem equation(const std::string& name) { return Problem::load(EQUATIONS + name + ".toml"); }

TEST(Accuracy, ThePapersExampleIsThirtyTimesCloserThanInThePaper) {
  for (const auto& [dim, limit] : {std::pair{1, 1.2e-4}, {5, 2.1e-4}, {100, 3.3e-4}}) {
    const Value value = solve_quietly(Problem::load("arctan", {.dim = dim})).evaluate(0, 0, std::vector{0.0});
    EXPECT_NEAR(value.u[0] / value.exact.value()[0], 1, limit) << dim;
  }
}

TEST(Accuracy, EarlyNoiseFadesMoreThanLateNoise) {
  const NoisePath path({0, 0.5, 1, 1.5, 2}, {0, 1, 1.2, 0.5, 0.3});
  const auto faded = [](double t) { return 4 * (std::exp(-t / 2) - std::exp(-(t + 0.5) / 2)); };
  const double exact = faded(0) + 0.2 * faded(0.5) - 0.7 * faded(1) - 0.2 * faded(1.5);
  EXPECT_NEAR(answer(solve_on_cpu(Problem::load("fading-memory"), {.noise = {path}}), 0) / exact, 1, 5e-3);
}

TEST(Accuracy, BurgersFollowsTheTimeIntegralOfTheNoise) {
  const Solution solution = solve_quietly(Problem::load("burgers"), {.effort = 0.25});
  const double shift =
      along(solution.noise(0), [](double, double b, double dt, double) { return b * dt; }) / 2;
  for (const double x : {0.0, 0.2}) {
    const double exact = std::tanh(std::sqrt(20.0) * x + shift) + solution.noise(0).at(1)[0] / 2;
    EXPECT_NEAR(answer(solution, x), exact, 3e-3);
  }
}

TEST(Accuracy, SystemsWithSeveralNoisesAndAFullSigma) {
  expect_exact_within(Problem::load("rotation"), 2.5e-3);
  expect_exact_within(equation("exchange"), 5e-3);
  expect_exact_within(equation("coupled-volatility"), 1e-3);
}

TEST(Accuracy, InitialProblemsAtASinglePoint) {
  expect_exact_within(Problem::load("heat-additive"), 1e-3);
  expect_exact_within(Problem::load("heat-multiplicative"), 2e-4);
}

TEST(Accuracy, CoefficientsThatChangeWithTimeOnAnUnevenGrid) {
  expect_exact_within(equation("seasons"), 2e-3);
}

TEST(Accuracy, DataWithAJump) { expect_exact_within(equation("digital"), 3e-3); }

TEST(Accuracy, ADriverQuadraticInZ) {
  EXPECT_NEAR(answer(solve_quietly(Problem::load("hjb")), 0) / 4.590162, 1, 2e-4);
}

TEST(Accuracy, TheDriverSeesTheZOfTheLastFit) {
  // The fit alone can represent this solution, so it does most of the work. With the z from before the fit,
  // the answer is 15% off.
  EXPECT_LT(error_against_exact(solve_on_cpu(equation("regulator"), {.iterations = 30}), 0), 1e-2);
}

TEST(Accuracy, ARepeatedFitDoesNotFeedOnItsOwnErrors) {
  // A driver of degree four in u and z, with networks that are far from the solution.
  const Solution solution = solve_on_cpu(Problem::load("cosine"), {.steps = 8, .iterations = 10});
  EXPECT_LT(error_against_exact(solution, 0), 0.1);
}

TEST(Accuracy, TheLastFitMovesAFlatSolutionAsFarAsItMust) {
  const Problem problem = Problem::from(
      {.diffusion = "dW", .driver = {"-2*u"}, .terminal = {"1000"}, .low = {-1}, .high = {1}, .steps = 8});
  // The trapezoidal rule, and the implicit Euler step.
  EXPECT_NEAR(answer(solve_on_cpu(problem, {.iterations = 20}), 0), 1000 * std::pow(7.0 / 9, 8), 0.1);
  EXPECT_NEAR(answer(solve_on_cpu(problem, {.recipe = Recipe::paper, .iterations = 100}), 0),
              1000 * std::pow(0.8, 8), 5);
}

TEST(Accuracy, ACallAtLowVolatilityIsRightAcrossTheSpots) {
  const Solution solution = solve_quietly(Problem::load("call"));
  EXPECT_NEAR(answer(solution, 36.6) / 9.965576, 1, 2e-3);
  EXPECT_NEAR(answer(solution, 40.2) / 13.565576, 1, 2e-3);
}

TEST(Accuracy, ZIsTheGradientTimesSigma) {
  // u = sin(x_0) exp((t - 1) / 8) + 3 x_1, and sigma has the rows (0.5, 0) and (1, 2).
  for (const double reach : {0.0, 0.5}) {
    const Solution solution = solve_on_cpu(Problem::from({.dim = 2,
                                                          .diffusion = "[0.5*dW[0], dW[0] + 2*dW[1]]",
                                                          .terminal = {"sin(x[0]) + 3*x[1]"},
                                                          .low = {-reach},
                                                          .high = {reach},
                                                          .steps = 8}));
    EXPECT_THAT(solution.z_at(0, 0, std::vector{0.0}),
                testing::Pointwise(testing::DoubleNear(0.01), {0.5 * std::exp(-0.125) + 3, 6.0}));
  }
}

TEST(Accuracy, BetweenTheStepsTheAnswerFollowsTheNoise) {
  // The last fit is exact for a quadratic, which leaves the error of reading between the steps.
  const Solution solution = solve_quietly(Problem::from({.dim = 2,
                                                         .horizon = 0.5,
                                                         .diffusion = "dW",
                                                         .noise = {"u*dB"},
                                                         .initial = {"1 + dot(x, x)"},
                                                         .exact = {"(1 + dot(x, x) + d*t)*exp(B - t/2)"},
                                                         .low = {-1},
                                                         .high = {1},
                                                         .steps = 10}));
  for (const double t : {0.0, 0.01, 0.2625, 0.49}) EXPECT_LT(error_against_exact(solution, t), 2e-3) << t;
}

TEST(Accuracy, ThePapersRecipeComesWithinTwiceThePapersError) {
  const Solution solution = solve_on_cpu(Problem::load("arctan"), {.runs = 5, .recipe = Recipe::paper});
  const Value value = solution.evaluate(0, 0, std::vector{0.0});
  EXPECT_NEAR(value.u[0] / value.exact.value()[0], 1, 2 * 6.35e-3);
}

}  // namespace
}  // namespace cuspde
