#include "host/solver/scheme/knots.hpp"

#include <gmock/gmock.h>

#include <array>

#include <cuspde/problem.hpp>

#include "host/solver/scheme/scheme.hpp"

namespace cuspde {
namespace {

auto are_times(const std::vector<double>& times) {
  return testing::Pointwise(testing::DoubleNear(1e-12), times);
}

std::vector<double> knots_of(const char* driver) {
  const Problem problem = Problem::from(
      {.horizon = 2, .diffusion = "dW", .driver = {driver}, .terminal = {"0"}, .low = {0}, .high = {1}});
  return find_knots(coefficients_of(problem.model()), problem.model().t, problem.horizon());
}

TEST(Knots, AreWhereACoefficientJumpsOrHasAKinkInTime) {
  EXPECT_THAT(knots_of("u*(t > 0.3)"), are_times({0.3}));
  EXPECT_THAT(knots_of("abs(t - 1.1) + max(t^2, 0.49)*x"), are_times({0.7, 1.1}));
  EXPECT_THAT(knots_of("floor(2*t)"), are_times({0.5, 1, 1.5}));
  EXPECT_THAT(knots_of("interp(t, [0, 0.4, 1.3, 2], [1, 2, 0, 5])"), are_times({0.4, 1.3}));
}

TEST(Knots, BothEndsOfAVeryShortWindowAreFound) {
  EXPECT_THAT(knots_of("piecewise(t, [0, 0.7001, 0.70011], [1, 9, 1])"), are_times({0.7001, 0.70011}));
  EXPECT_THAT(knots_of("abs(t - 0.7001) < 1e-6"), are_times({0.700099, 0.7001, 0.700101}));
}

TEST(Knots, ThereAreNoneForSmoothTermsForJumpsInSpaceOrOutsideTheHorizon) {
  for (const char* driver : {"sin(t)*u", "x > t", "abs(u - t)", "t > 3", "(t > 0) + (t < 2)"}) {
    EXPECT_THAT(knots_of(driver), testing::IsEmpty()) << driver;
  }
}

TEST(Substeps, AreEqualAndThenDividedAtTheKnotsInEitherDirection) {
  const std::array knots{0.5, 1.2, 3.0};
  EXPECT_THAT(substeps_of({1, 2}, 4, {}), are_times({1, 1.25, 1.5, 1.75, 2}));
  EXPECT_THAT(substeps_of({1, 2}, 2, knots), are_times({1, 1.2, 1.5, 2}));
  EXPECT_THAT(substeps_of({2, 1}, 2, knots), are_times({2, 1.5, 1.2, 1}));
}

TEST(Substeps, AKnotAtANodeAddsNoSliver) {
  EXPECT_THAT(substeps_of({1, 2}, 2, std::array{1 + 1e-13, 1.5 - 1e-13, 2.0}), are_times({1, 1.5, 2}));
}

TEST(SpreadSteps, GivesEachStepAnEqualShareOfTheWeightInEitherDirection) {
  const std::array weights{3.0, 1.0};
  EXPECT_THAT(spread_steps(std::array{0.0, 3.0, 6.0}, weights, 4, {}), are_times({0, 1, 2, 3, 6}));
  EXPECT_THAT(spread_steps(std::array{6.0, 3.0, 0.0}, weights, 4, {}), are_times({6, 5, 4, 3, 0}));
}

TEST(SpreadSteps, MakesNodesOfAFewKnotsButNotOfThousands) {
  const std::array span{0.0, 1.0};
  const std::array weight{1.0};
  EXPECT_THAT(spread_steps(span, weight, 4, std::array{0.3, 0.31}), are_times({0, 0.3, 0.31, 0.54, 0.77, 1}));
  std::vector<double> many;
  for (int n = 1; n < 2000; ++n) many.push_back(n / 2000.0);
  EXPECT_THAT(spread_steps(span, weight, 2, many), are_times({0, 0.5, 1}));
}

}  // namespace
}  // namespace cuspde
