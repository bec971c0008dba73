#include <cmath>
#include <numbers>
#include <random>

#include "host/library/check.hpp"
#include "host/library/sample_statistics.hpp"
#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

using testing::Contains;
using testing::DoubleEq;
using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

const std::vector origin{0.0};

/// du = u_xx / 2 dt + dB, whose solution is x + B.
Equation shifted_line() {
  return {
      .diffusion = "dW", .noise = {"dB"}, .terminal = {"x"}, .exact = {"x + B"}, .low = {-1}, .high = {1}};
}

TEST(Solution, IsTheDataAtTheDatasOwnTime) {
  const Value value = solve(arctan(), tiny(1, 3)).evaluate(0, 1.0, std::vector{0.3, -0.1});
  EXPECT_THAT(value.u, ElementsAre(DoubleEq(std::sqrt(2) * (std::atan(0.1) + std::numbers::pi / 2))));
  EXPECT_THAT(value.std.value(), ElementsAre(0));
}

TEST(Solution, TheExactValueTakesTheNoiseBetweenThenAndTheData) {
  Options options = tiny();
  options.noise = {NoisePath({0, 0.25, 0.5, 1}, {10, 11, 13, 17})};
  Equation equation = shifted_line();
  EXPECT_THAT(solve(Problem::from(equation), options).evaluate(0, 0.25, origin).exact.value(),
              ElementsAre(6));
  std::swap(equation.terminal, equation.initial);
  EXPECT_THAT(solve(Problem::from(equation), options).evaluate(0, 0.25, origin).exact.value(),
              ElementsAre(1));
}

TEST(Solution, AnExactFormulaThatIsNotFiniteIsLeftOutWithAWarning) {
  Equation equation = shifted_line();
  equation.exact = {"1/x"};
  const Value value = solve(Problem::from(equation), tiny()).evaluate(0, 0, origin);
  EXPECT_FALSE(value.exact);
  EXPECT_THAT(value.warnings, Contains(HasSubstr("exact")));
}

TEST(Solution, TheSpreadOverRunsIsTheSampleStandardDeviation) {
  const Value one = solve(arctan(), tiny(1, 1)).evaluate(0, 0, origin);
  const Value two = solve(arctan(), tiny(1, 2)).evaluate(0, 0, origin);
  EXPECT_FALSE(one.std);
  EXPECT_GT(two.std.value()[0], 0);
  EXPECT_NEAR(two.std.value()[0], std::sqrt(2) * std::abs(two.u[0] - one.u[0]), 1e-12);
}

TEST(Solution, WarnsOnlyOutsideTheSampledRegion) {
  const Solution solution = solve(arctan(), tiny());
  EXPECT_THAT(solution.evaluate(0, 0, origin).warnings, IsEmpty());
  EXPECT_THAT(solution.evaluate(0, 0, std::vector{30.0}).warnings, Contains(HasSubstr("outside")));
}

TEST(Solution, NeverReturnsAValueThatIsNotFinite) {
  Equation equation = shifted_line();
  equation.terminal = {"log(x + 100)"};
  const Solution solution = solve(Problem::from(equation), tiny());
  EXPECT_THAT(message_of<SolveError>([&] { return solution.at(0, 1, std::vector{-200.0}); }),
              HasSubstr("not finite"));
}

TEST(Solution, RefusesAPathTimeOrPointThatItLacks) {
  const Solution solution = solve(arctan(), tiny(2));
  const auto refusal = [&](int path, double t, const std::vector<double>& x) {
    return message_of([&] { return solution.at(path, t, x); });
  };
  EXPECT_THAT(refusal(2, 0, {0}), HasSubstr("no path 2"));
  EXPECT_THAT(refusal(-1, 0, {0}), HasSubstr("no path -1"));
  EXPECT_THAT(refusal(0, 1.5, {0}), HasSubstr("time 1.5"));
  EXPECT_THAT(refusal(0, std::nan(""), {0}), HasSubstr("time"));
  EXPECT_THAT(refusal(0, 0, {0, 0, 0}), HasSubstr("3 coordinates"));
  EXPECT_THAT(refusal(0, 0, {}), HasSubstr("0 coordinates"));
  EXPECT_THAT(refusal(0, 0, {0, HUGE_VAL}), HasSubstr("not finite"));
  EXPECT_THAT(message_of([&] { return solution.training(0, 1); }), HasSubstr("no run 1"));
  EXPECT_THAT(message_of([&] { return solution.statistics(0, origin, std::vector{1.5}); }),
              HasSubstr("level"));
}

TEST(Solution, StatisticsAreOverThePathsValues) {
  const Solution solution = solve(arctan(), tiny(3));
  std::vector<double> u{solution.at(0, 0, origin)[0], solution.at(1, 0, origin)[0],
                        solution.at(2, 0, origin)[0]};
  std::ranges::sort(u);
  const Statistics statistics = solution.statistics(0, origin, std::vector{0.0, 0.5, 1.0});
  EXPECT_NEAR(statistics.mean[0], (u[0] + u[1] + u[2]) / 3, 1e-12);
  EXPECT_THAT(statistics.quantiles, ElementsAre(ElementsAre(u[0]), ElementsAre(u[1]), ElementsAre(u[2])));
}

TEST(Solution, ListsItsTrainingFromTheDataToTheAnswer) {
  const auto history = solve(arctan(), tiny()).training(0);
  ASSERT_EQ(history.size(), 3);
  EXPECT_DOUBLE_EQ(history.front().t, 2.0 / 3);
  EXPECT_EQ(history.back().t, 0);
  EXPECT_EQ(history.back().iterations, 10);
  EXPECT_GT(history.back().loss, 0);
}

TEST(SampleStatistics, StandardErrorsAreThoseOfANormalSample) {
  constexpr int count = 10'000;
  std::mt19937 random;  // NOLINT(*-msc32-c,*-msc51-cpp,*-random-generator-seed): repeatable
  std::normal_distribution normal(5.0, 2.0);
  std::vector<std::vector<double>> paths(count);
  for (std::vector<double>& path : paths) path = {normal(random)};
  const Statistics::Errors errors = statistics_of(paths, std::vector{0.5}).standard_errors.value();
  EXPECT_NEAR(errors.mean[0], 0.02, 1e-3);
  EXPECT_NEAR(errors.std[0], 0.02 / std::sqrt(2.0), 1e-3);
  EXPECT_NEAR(errors.quantiles[0][0], 0.02 * 1.2533, 8e-3);
  EXPECT_FALSE(statistics_of({{1.0}}).standard_errors);
}

TEST(SampleStatistics, MatchNumPys) {
  const Samples samples{{4, 1e200}, {1, -1e200}, {10, 1e200}, {2, -1e200}};
  EXPECT_THAT(mean_of(samples), ElementsAre(4.25, 0));
  EXPECT_THAT(deviation_of(samples).value(),
              ElementsAre(DoubleNear(4.031128874149275, 1e-14), DoubleNear(1.1547005383792515e200, 1e186)));
  EXPECT_DOUBLE_EQ(quantile_of(samples, 0.25)[0], 1.75);
  EXPECT_DOUBLE_EQ(quantile_of(samples, 0.95)[0], 9.1);
}

TEST(Check, HalvesEveryStepAndChangesTheSeed) {
  const Plan plan{.problem = arctan(), .times = {1, 0.5, 0.25, 0}};
  EXPECT_THAT(check_plan(plan).times, ElementsAre(1, 0.75, 0.5, 0.375, 0.25, 0.125, 0));
  EXPECT_NE(check_plan(plan).seed, plan.seed);
}

TEST(Check, AddsAnEstimateAndLeavesTheAnswerAlone) {
  Options options = tiny();
  const Value plain = solve(arctan(), options).evaluate(0, 0, origin);
  options.check = true;
  const Value checked = solve(arctan(), options).evaluate(0, 0, origin);
  EXPECT_FALSE(plain.error);
  EXPECT_EQ(checked.u, plain.u);
  EXPECT_GT(checked.error.value()[0], 0);
}

TEST(Check, AnEstimateDoesNotDependOnWhatWasAskedBefore) {
  Options options = tiny(2);
  options.check = true;
  const Solution asked = solve(arctan(), options);
  for (const auto& [path, t] : {std::pair{0, 0.0}, {1, 0.0}, {1, 0.5}, {1, 0.5}, {0, 1.0}}) {
    EXPECT_EQ(asked.evaluate(path, t, origin).error,
              solve(arctan(), options).evaluate(path, t, origin).error);
  }
  EXPECT_THAT(asked.evaluate(1, 1.0, origin).error.value(), ElementsAre(0));
}

TEST(Check, ExposesAStepThatIsFarTooLong) {
  // One Euler step gives 1 + B for what is exp(B - 1/2).
  Equation equation = shifted_line();
  equation.noise = {"u*dB"};
  equation.terminal = {"1 + 0*x"};
  Options options = tiny();
  options.steps = 1;
  options.predictor = Predictor::euler;
  options.noise = {NoisePath({0, 0.5, 1}, {0, 1.5, 3})};
  options.check = true;
  const Value value = solve(Problem::from(equation), options).evaluate(0, 0, origin);
  EXPECT_GT(3 * value.error.value()[0], std::abs(value.u[0] - std::exp(2.5)));
  EXPECT_THAT(value.warnings, Contains(HasSubstr("--steps")));
}

TEST(Check, OneThatFailsLeavesTheAnswerWithAWarningAndInItsFile) {
  // The driver is undefined near t = 1/4, which only the check's grid has.
  Equation equation = shifted_line();
  equation.driver = {"sqrt((t - 0.25)^2 - 1e-4)"};
  for (const Recipe recipe : {Recipe::standard, Recipe::paper}) {
    const Folder folder;
    Options options = tiny();
    options.recipe = recipe;
    options.steps = 2;
    const Solution plain = solve(Problem::from(equation), options);
    options.check = true;
    options.save = folder / "u";
    const Solution checked = solve(Problem::from(equation), options);
    for (const Solution& solution : {checked, Solution::load(options.save)}) {
      EXPECT_EQ(fingerprint(solution), fingerprint(plain));
      EXPECT_THAT(solution.warnings(),
                  Contains(testing::AllOf(HasSubstr("the check failed"), HasSubstr("driver"))));
    }
    EXPECT_THAT(folder.names(), ElementsAre("u"));
  }
}

}  // namespace
}  // namespace cuspde
