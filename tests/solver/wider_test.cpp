// Obstacles, boundaries, transport, jumps and averages, alone and together, against closed forms.

#include <gmock/gmock.h>

#include <cmath>
#include <random>
#include <string>

#include "tests/solver/answers.hpp"

namespace cuspde {
namespace {

/// The relative root-mean-square error against `exact`, at random points of the region.
double error_over_region(const Solution& solution, double t) {
  const Problem& problem = solution.problem();
  std::mt19937 random;  // NOLINT(*-msc32-c,*-msc51-cpp,*-random-generator-seed): repeatable
  std::vector<double> points;
  for (int n = 0; n < 100 * problem.dim(); ++n) {
    const int i = n % problem.dim();
    points.push_back(std::lerp(problem.low()[i], problem.high()[i], std::ldexp(random(), -32)));
  }
  double errors = 0;
  double sizes = 0;
  for (int path = 0; path < solution.paths(); ++path) {
    for (const Evaluation& point : solution.evaluate_many(path, t, points)) {
      for (std::size_t j = 0; j < point.value.u.size(); ++j) {
        errors = std::hypot(errors, point.value.u[j] - point.value.exact.value()[j]);
        sizes = std::hypot(sizes, point.value.exact.value()[j]);
      }
    }
  }
  return errors / sizes;
}

/// It meets the tolerance and states its error truly, and a refined interval holds the truth.
Solution expect_solved(Equation equation, double tolerance = 3e-3) {
  equation.steps = 0;
  const Problem problem = Problem::from(equation);
  Solution solution = solve_on_cpu(problem, {.tolerance = tolerance});
  const double error = error_over_region(solution, problem.answer_time());
  const double claimed = solution.accuracy().value();
  EXPECT_LT(error, tolerance);
  EXPECT_LT(error, std::max(3 * claimed, tolerance / 4));
  EXPECT_LT(claimed, std::max(10 * error, tolerance));

  const Query refining{.refine = true, .effort = 0.05, .backend = Backend::cpu, .threads = 1};
  const Value value = solution.evaluate_many(0, problem.answer_time(), problem.centre(), refining)[0].value;
  for (std::size_t j = 0; j < value.u.size(); ++j)
    EXPECT_NEAR(value.u[j], value.exact.value()[j], 2 * value.error.value()[j] + 2e-5);
  return solution;
}

double order_of(const Equation& equation, int coarse, int fine, Options options = {.iterations = 300}) {
  const auto error = [&](int steps) {
    options.steps = steps;
    const Solution solution = solve_on_cpu(Problem::from(equation), options);
    return error_over_region(solution, solution.problem().answer_time());
  };
  return std::log(error(coarse) / error(fine)) / std::log(1.0 * fine / coarse);
}

/// A put that never expires is worth the same at all times, and is exercised below 3/4.
Equation perpetual_put(const std::string& sign = "") {
  const std::string value = sign + "where(x[0] < 0.75, 1 - x[0], 0.25*(0.75/x[0])^3)";
  Equation equation{.horizon = 2,
                    .drift = "0.06*x",
                    .diffusion = "0.2*x*dW",
                    .driver = {"-0.06*u"},
                    .terminal = {value},
                    .exact = {value},
                    .low = {0.6},
                    .high = {1.2}};
  (sign.empty() ? equation.obstacle.lower : equation.obstacle.upper) = {sign + "(1 - x[0])"};
  return equation;
}

TEST(Obstacle, ExerciseAtAnyTimeIsNotExerciseOnTheGrid) {
  const Solution solution = expect_solved(perpetual_put());
  const Value exercised = solution.evaluate(0, 0, std::vector{0.65});
  EXPECT_EQ(exercised.u[0], 1 - 0.65);
  EXPECT_THAT(exercised.binds.value(), testing::ElementsAre(-1));
  EXPECT_THAT(solution.gradient_at(0, 0, std::vector{0.65}), testing::ElementsAre(-1));
  EXPECT_THAT(solution.evaluate(0, 0.77, std::vector{0.9}).binds.value(), testing::ElementsAre(0));
  EXPECT_LT(error_over_region(solution, 0.77), 1e-2);
}

TEST(Obstacle, AnUpperOneIsTheMirrorImage) {
  const Solution solution = expect_solved(perpetual_put("-"));
  EXPECT_THAT(solution.evaluate(0, 0, std::vector{0.65}).binds.value(), testing::ElementsAre(1));
}

TEST(Obstacle, HasAtLeastOrderOne) { EXPECT_GT(order_of(perpetual_put(), 2, 8), 0.9); }

/// The right to take x at t = 0.3, or nothing.
Equation one_date() {
  return {.diffusion = "dW",
          .terminal = {"0"},
          .exact = {"x[0]*normcdf(x[0]/sqrt(0.3)) + sqrt(0.3)*normpdf(x[0]/sqrt(0.3))"},
          .low = {-1},
          .high = {1},
          .obstacle = {.lower = {"x[0]"}, .dates = {0.3}}};
}

TEST(Obstacle, OnDatesItHoldsOnlyThen) {
  const Solution solution = expect_solved(one_date());
  EXPECT_EQ(solution.at(0, 0.3, std::vector{0.5})[0], 0.5);
  EXPECT_NEAR(solution.at(0, 0.31, std::vector{0.5})[0], 0, 1e-6);
}

TEST(Obstacle, AGivenGridGainsTheDates) {
  const Solution solution = solve_on_cpu(Problem::from(one_date()), {.steps = 2, .iterations = 100});
  EXPECT_THAT(solution.grid(), testing::ElementsAre(0, 0.3, 0.5, 1));
}

TEST(Obstacle, TheDualBoundCoversAPoorStoppingRule) {
  // So narrow a network stops in the wrong places, and the rule's own value is well below the truth.
  const Solution solution =
      solve_on_cpu(Problem::from(perpetual_put()), {.steps = 8, .iterations = 1, .width = 1});
  const Query query{.refine = true, .tolerance = 1e-3, .effort = 0.02};
  const Value value = solution.evaluate_many(0, 0, std::vector{0.9}, query)[0].value;
  EXPECT_NEAR(value.u[0], value.exact.value()[0], value.error.value()[0]);
  EXPECT_THAT(value.warnings, testing::Contains(testing::HasSubstr("wider than the tolerance")));
}

TEST(Obstacle, AtOnePointAPutOnAPriceThatCrashesKeepsItsPremium) {
  // From Surkov's thesis, table C.5. Without early exercise it is worth 3.149.
  const Problem problem = Problem::from({.horizon = 0.25,
                                         .drift = "(0.05 - 0.1*expm1(-0.9 + 0.45^2/2))*x",
                                         .diffusion = "0.15*x*dW",
                                         .driver = {"-0.05*u"},
                                         .terminal = {"max(100 - x[0], 0)"},
                                         .low = {100},
                                         .high = {100},
                                         .steps = 0,
                                         .obstacle = {.lower = {"max(100 - x[0], 0)"}},
                                         .jumps = {.rate = "0.1", .size = "x*expm1(-0.9 + 0.45*normal(1))"}});
  const Solution solution = solve_on_cpu(problem, {.tolerance = 5e-3});
  const double error = std::abs(solution.at(0, 0, problem.centre())[0] / 3.2412435 - 1);
  EXPECT_LT(error, 5e-3);
  EXPECT_LT(error, 3 * solution.accuracy().value());
}

TEST(Obstacle, TwoSidesAndASystem) {
  // The first component is held between its bounds, and the second integrates it.
  expect_solved({.diffusion = "dW",
                 .driver = {"4*(t < 0.5) - 4*(t > 0.5)", "u[0]"},
                 .terminal = {"1", "1 + x[0]"},
                 .exact = {"2", "2 + x[0]"},
                 .low = {-1},
                 .high = {1},
                 .obstacle = {.lower = {"0.5", "-99"}, .upper = {"2", "99"}}},
                2e-2);
}

/// u = exp(x_0 / 2 - t) + x_1 with a nonlinear driver, and the given kind of boundary.
Equation walled(Equation::Boundary boundary) {
  const std::string u = "exp(x[0]/2 - t) + x[1]";
  if (boundary.flux.empty()) boundary.value = {u};
  return {.dim = 2,
          .horizon = 0.5,
          .drift = "[0.25, 0]",
          .diffusion = "dW",
          .driver = {"0.75*(u - x[1]) + 0.2*(sin(u) - sin(" + u + "))"},
          .terminal = {u},
          .exact = {u},
          .low = {-0.7},
          .high = {0.7},
          .boundary = boundary};
}

const std::string flux_of_disc = "x[0]*exp(x[0]/2 - t)/2 + x[1]";

TEST(Boundary, AValueOnABox) {
  const Solution solution = expect_solved(walled({.low = {-0.7}, .high = {1, INFINITY}}));
  const Value on_wall = solution.evaluate(0, 0.2, std::vector{-0.7, 0.1});
  EXPECT_EQ(on_wall.u, on_wall.exact.value());
  EXPECT_THAT([&] { (void)solution.at(0, 0, std::vector{-0.71, 0.0}); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("outside the domain")));
}

TEST(Boundary, AValueOnADiscThatShrinks) { expect_solved(walled({.inside = "1.3 - t - dot(x, x)"})); }

TEST(Boundary, AFluxThroughADisc) {
  expect_solved(walled({.inside = "1 - dot(x, x)", .flux = {flux_of_disc}}));
}

TEST(Boundary, AFluxThroughTwoSidesOfABox) {
  expect_solved(
      walled({.low = {-1, -INFINITY}, .high = {1, INFINITY}, .flux = {"sign(x[0])*exp(x[0]/2 - t)/2"}}));
}

TEST(Boundary, AValueHasAtLeastOrderOne) {
  // Looking only at the grid's times would have order 1/2.
  EXPECT_GT(order_of(walled({.inside = "1.3 - t - dot(x, x)"}), 1, 4), 0.9);
}

TEST(Boundary, AFluxHasAtLeastOrderOne) {
  EXPECT_GT(order_of(walled({.inside = "1 - dot(x, x)", .flux = {flux_of_disc}}), 1, 4), 0.9);
}

TEST(Boundary, OnDatesItIsLookedAtOnlyThen) {
  const Solution solution = expect_solved({.diffusion = "dW",
                                           .terminal = {"1"},
                                           .exact = {"2 - normcdf(x[0]/sqrt(0.4))"},
                                           .low = {-1},
                                           .high = {1},
                                           .boundary = {.inside = "x[0]", .value = {"2"}, .dates = {0.4}}},
                                          5e-3);
  EXPECT_EQ(solution.at(0, 0.4, std::vector{-0.1})[0], 2);
}

TEST(Boundary, ASystemWithNoise) {
  expect_solved({.horizon = 0.2,
                 .diffusion = "dW",
                 .driver = {"u[1]", "-u[0]"},
                 .noise = {"0.5*u[0]*dB", "0.5*u[1]*dB"},
                 .initial = {"0", "sin(x[0])"},
                 .exact = {"sin(t)*sin(x[0])*exp(B/2 - 5*t/8)", "cos(t)*sin(x[0])*exp(B/2 - 5*t/8)"},
                 .low = {0},
                 .high = {2},
                 .boundary = {.low = {0}, .value = {"0", "0"}}});
}

TEST(Transport, ItosSenseTakesFromTheDiffusion) {
  for (const char* noise : {"(1.2*gradient[0] + 0.3*u)*dB", "(0.8*z[0] + 0.3*u)*dB"}) {
    const Solution solution =
        expect_solved({.dim = 2,
                       .horizon = 0.5,
                       .diffusion = "[1.5*dW[0], 0.5*dW[0] + dW[1]]",
                       .noise = {noise},
                       .initial = {"2 + cos(x[0])"},
                       .exact = {"(2 + cos(x[0] + 1.2*B - 0.36*t)*exp(-0.405*t))*exp(0.3*B - 0.045*t)"},
                       .low = {-1},
                       .high = {1}});
    EXPECT_LT(error_over_region(solution, 0.21), 1e-2) << noise;
  }
}

TEST(Transport, AFieldThatVariesWithXAndASourceInTheNoise) {
  // With v = u + x the noise is x v' dB / 2, whose equation keeps each power of x.
  expect_solved({.diffusion = "0.6*x*dW",
                 .noise = {"0.5*x[0]*(gradient[0] + 1)*dB"},
                 .terminal = {"x[0]^2 - x[0]"},
                 .exact = {"x[0]^2*exp(B - 0.14*(T - t)) - x[0]"},
                 .low = {1},
                 .high = {2}},
                1e-2);
}

TEST(Transport, StratonovichsSenseNeedsNoDiffusion) {
  expect_solved({.noises = 2,
                 .diffusion = "0*dW",
                 .noise = {"gradient[0][0]*dB[0] + u[0]*dB[1]", "gradient[1][0]*dB[0]"},
                 .initial = {"2 + sin(x[0])", "cos(x[0])"},
                 .exact = {"(2 + sin(x[0] + B[0]))*exp(B[1])", "cos(x[0] + B[0])"},
                 .low = {-1},
                 .high = {1},
                 .calculus = "stratonovich"});
}

TEST(Transport, HasOrderOne) {
  // The source is read where the noise has carried x: u = t x + the integral of s dB.
  const Problem problem = Problem::from({.diffusion = "dW",
                                         .driver = {"x[0]"},
                                         .noise = {"gradient[0]*dB"},
                                         .initial = {"0"},
                                         .low = {-1},
                                         .high = {1}});
  const auto error = [&](int steps) {
    const Solution solution = solve_on_cpu(problem, {.paths = 24, .steps = steps, .iterations = 16});
    double total = 0;
    for (int path = 0; path < solution.paths(); ++path) {
      const double exact =
          along(solution.noise(path), [](double t, double, double, double db) { return t * db; });
      total = std::hypot(total, answer(solution, 0, path) - exact);
    }
    return total;
  };
  EXPECT_NEAR(std::log2(error(1) / error(16)) / 4, 1, 0.2);
}

TEST(Jumps, AWaveFadesWithOneClockOrMany) {
  // One clock moves both coordinates at once.
  for (const auto& [rate, fading] : {std::pair{"1.5", "1.5*(1 - exp(-0.25))"},
                                     {"[1, 2]", "3*(1 - exp(-0.125))"},
                                     {"6", "6*(1 - exp(-0.25))"}}) {
    expect_solved({.dim = 2,
                   .horizon = 0.5,
                   .diffusion = "0.5*dW",
                   .initial = {"1 + cos(sum(x))"},
                   .exact = {std::string("1 + cos(sum(x))*exp(-t/4 - t*") + fading + ")"},
                   .low = {-1},
                   .high = {1},
                   .jumps = {.rate = rate, .size = "0.5*normal(2)"}},
                  5e-3);
  }
}

TEST(Jumps, ARateThatDependsOnXAndUniformSizes) {
  // The driver undoes the jumps of u = exp(-t/2) sin(x) + 2, but only in the mean.
  expect_solved({.diffusion = "dW",
                 .driver = {"-(1 + cos(x[0]))*exp(-t/2)*(cos(x[0]) - cos(x[0] + 1) - sin(x[0]))"},
                 .initial = {"2 + sin(x[0])"},
                 .exact = {"2 + exp(-t/2)*sin(x[0])"},
                 .low = {-1},
                 .high = {1},
                 .jumps = {.rate = "1 + cos(x[0])", .size = "uniform(1)"}});
}

TEST(Jumps, OneThatCrossesABoundaryCollectsTheValueWhereItLands) {
  // The jumps have no mean, so a linear u stays.
  expect_solved({.diffusion = "0.5*dW",
                 .terminal = {"1 + x[0]"},
                 .exact = {"1 + x[0]"},
                 .low = {0},
                 .high = {1},
                 .boundary = {.low = {0}, .value = {"1 + x[0]"}},
                 .jumps = {.rate = "1", .size = "normal(1)"}},
                5e-3);
}

TEST(Jumps, HaveOrderTwo) {
  EXPECT_GT(order_of({.diffusion = "0*dW",
                      .initial = {"x[0]"},
                      .exact = {"x[0]*exp(1.4*t)"},
                      .low = {1},
                      .high = {2},
                      .jumps = {.rate = "0.2", .size = "7*x"}},
                     2, 4, {.iterations = 300, .effort = 1e-3}),
            1.5);
}

TEST(Averages, ALinearOneWithNoise) {
  // The mean of cos(x + N) is cos(x) exp(-1/2).
  expect_solved({.horizon = 0.5,
                 .diffusion = "dW",
                 .driver = {"2*change"},
                 .noise = {"0.5*u*dB"},
                 .initial = {"2 + cos(x[0])"},
                 .exact = {"(2 + cos(x[0])*exp((2*exp(-0.5) - 2.5)*t))*exp(B/2 - t/8)"},
                 .low = {-1},
                 .high = {1},
                 .averages = {{"change", {.at = "x + normal(1)", .of = "v - u"}}}});
}

TEST(Averages, TwoOfThemInASystemsNonlinearDriver) {
  // Over a period, the first component has the mean 1 / (1 + t), and the second's square has 1/2 exp(-t).
  expect_solved({.horizon = 0.5,
                 .diffusion = "dW",
                 .driver = {"-level^2", "u[1]*(power - exp(-t)/2)"},
                 .initial = {"1 + cos(x[0])", "sin(x[0])"},
                 .exact = {"1/(1 + t) + cos(x[0])*exp(-t/2)", "sin(x[0])*exp(-t/2)"},
                 .low = {-1},
                 .high = {1},
                 .averages = {{"level", {.at = "pi*(2*uniform(1) - 1)", .of = "v[0]"}},
                              {"power", {.at = "pi*(2*uniform(1) - 1)", .of = "v[1]^2"}}}},
                2e-2);
}

TEST(Averages, BeyondABoundaryTheyReadItsValue) {
  expect_solved({.diffusion = "dW",
                 .driver = {"near - u + z[0]^2 - 1"},
                 .terminal = {"1 + x[0]"},
                 .exact = {"1 + x[0]"},
                 .low = {0},
                 .high = {1},
                 .boundary = {.low = {0}, .high = {1}, .value = {"1 + x[0]"}},
                 .averages = {{"near", {.at = "x + 3*normal(1)", .of = "v"}}}},
                5e-3);
}

TEST(WiderEquations, ThePapersRecipeAndPredictorRefuseThemByName) {
  EXPECT_THAT([] { solve_on_cpu(Problem::from(one_date()), {.recipe = Recipe::paper}); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("an obstacle")));
  EXPECT_THAT([] { solve_on_cpu(Problem::load("stirred-wave"), {.predictor = Predictor::euler}); },
              testing::ThrowsMessage<InputError>(testing::HasSubstr("transport noise")));
}

TEST(Averages, HaveOrderTwo) {
  EXPECT_GT(order_of({.diffusion = "0*dW",
                      .driver = {"halfway"},
                      .initial = {"x[0]"},
                      .exact = {"x[0]*exp(t)"},
                      .low = {-1},
                      .high = {1},
                      .averages = {{"halfway", {.at = "x/2", .of = "2*v"}}}},
                     4, 16),
            1.7);
}

}  // namespace
}  // namespace cuspde
