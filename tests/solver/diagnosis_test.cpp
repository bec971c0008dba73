#include <gmock/gmock.h>

#include <string>

#include "tests/solver/answers.hpp"

namespace cuspde {
namespace {

using testing::AllOf;
using testing::Contains;
using testing::HasSubstr;

/// Fills in one dimension, unit diffusion, the region 0 and eight steps.
Problem simple(Equation equation) {
  if (equation.diffusion.empty()) equation.diffusion = "dW";
  if (equation.low.empty()) equation.low = equation.high = {0};
  equation.steps = 8;
  return Problem::from(equation);
}

std::vector<std::string> warnings_of(const Equation& equation, const Options& options = {}) {
  return solve_on_cpu(simple(equation), options).warnings();
}

/// The message of the error that stops the solve, or else its warnings.
std::string complaint(const Equation& equation) {
  try {
    return testing::PrintToString(warnings_of(equation));
  } catch (const SolveError& error) {
    return error.what();
  }
}

TEST(Diagnosis, ThreeIterationsAStepAreWithinTwoPercentOrWarnOrFailWithTheCause) {
  for (const char* name : {"arctan", "cosine", "heat-additive", "heat-multiplicative", "rotation"}) {
    try {
      const Solution solution = solve_on_cpu(Problem::load(name), {.iterations = 3});
      EXPECT_TRUE(!solution.warnings().empty() ||
                  error_against_exact(solution, solution.problem().answer_time()) < 0.02)
          << name;
    } catch (const SolveError& error) {
      EXPECT_THAT(error.what(), HasSubstr("raise --iterations")) << name;
    }
  }
}

TEST(Diagnosis, ANetworkTooNarrowForTheDataDoesNotFit) {
  EXPECT_THAT(
      warnings_of({.diffusion = "0.02*dW", .terminal = {"sin(9*min(x[0], 99))"}, .low = {-3}, .high = {3}},
                  {.width = 2, .effort = 0.05}),
      Contains(AllOf(HasSubstr("networks' fit"), HasSubstr("--width"))));
}

TEST(Diagnosis, AStiffDriverNeedsMoreSteps) {
  for (const char* driver : {"-30*u", "-3000*(u - cos(x[0]))", "-100*u^3"}) {
    EXPECT_THAT(complaint({.driver = {driver}, .terminal = {"1"}}),
                AllOf(HasSubstr("driver"), HasSubstr("--steps")))
        << driver;
  }
}

TEST(Diagnosis, ASolutionThatBlowsUpIsNotReportedQuietly) {
  // u = 1 / (t - 1/2).
  EXPECT_THAT(complaint({.driver = {"u^2"}, .terminal = {"2"}}), HasSubstr("driver"));
}

TEST(Diagnosis, ADriverThatSwingsWithinAStepNeedsMoreStepsWhichHelp) {
  const Equation swinging{.driver = {"cos(16*pi*t)"}, .terminal = {"1"}, .low = {-1}, .high = {1}};
  EXPECT_THAT(warnings_of(swinging), Contains(AllOf(HasSubstr("time step"), HasSubstr("--steps"))));
  EXPECT_THAT(warnings_of(swinging, {.steps = 40}), testing::IsEmpty());
}

TEST(Diagnosis, EulersPredictorIsBlamedAndTheFlowHelps) {
  const Equation multiplicative{.noise = {"u*dB"}, .terminal = {"1"}, .low = {-1}, .high = {1}};
  EXPECT_THAT(warnings_of(multiplicative, {.predictor = Predictor::euler, .effort = 0.05}),
              Contains(HasSubstr("--predictor flow")));
  EXPECT_THAT(warnings_of(multiplicative), testing::IsEmpty());
}

TEST(Diagnosis, AToleranceThatIsMissedWarnsEvenBelowOnePercent) {
  const Equation wave{.terminal = {"2 + cos(min(x[0], 99))"}, .low = {-1}, .high = {1}};
  EXPECT_THAT(warnings_of(wave, {.effort = 1e-3}), testing::IsEmpty());
  EXPECT_THAT(warnings_of(wave, {.tolerance = 1e-6, .effort = 1e-3}),
              Contains(AllOf(HasSubstr("tolerance"), HasSubstr("--effort"))));
}

TEST(Diagnosis, AnAnswerOfZeroIsGivenItsAbsoluteError) {
  EXPECT_THAT(warnings_of({.terminal = {"sin(min(x[0], 99))"}}), Contains(HasSubstr("next to 0")));
}

TEST(Diagnosis, DataThatNoPathReachesIsNamed) {
  EXPECT_THAT(warnings_of({.terminal = {"max(x[0] - 9, 0)"}}), Contains(HasSubstr("rare paths")));
}

TEST(Diagnosis, DataThatFewPathsReachIsRightOrWarns) {
  const Solution solution = solve_on_cpu(simple({.terminal = {"max(x[0] - 3.3, 0)"}}), {.effort = 0.1});
  const double error = std::abs(answer(solution, 0) / 1.27349e-4 - 1);
  EXPECT_LT(error, 3 * solution.accuracy().value());
  EXPECT_TRUE(error < 0.01 || !solution.warnings().empty());
}

TEST(Failure, AStiffDriftIsBlamedAndNotTheDataThatItOverflows) {
  const Problem problem = simple({.drift = "-3000*x", .terminal = {"exp(x[0])"}});
  EXPECT_THAT([&] { solve_on_cpu(problem, {.recipe = Recipe::paper, .iterations = 10}); },
              testing::ThrowsMessage<SolveError>(HasSubstr("drift is too stiff")));
}

TEST(Diagnosis, StepsLostToRoundingAreNamed) {
  EXPECT_THAT(warnings_of({.terminal = {"(x[0] - 1e7)^2"}, .low = {1e7}, .high = {1e7}}, {.effort = 0.02}),
              Contains(HasSubstr("single precision")));
}

TEST(Diagnosis, APointIsOutsideWhereTheStepHadNoSamples) {
  const Solution solution = solve_on_cpu(simple({.terminal = {"x[0]^2"}, .low = {-1}, .high = {1}}));
  EXPECT_THAT(solution.evaluate(0, 0, std::vector{1.0}).warnings, testing::IsEmpty());
  EXPECT_THAT(solution.evaluate(0, 0, std::vector{2.0}).warnings, Contains(HasSubstr("outside")));
  EXPECT_THAT(solution.evaluate(0, 0.5, std::vector{2.0}).warnings, testing::IsEmpty());
}

TEST(Failure, AValueThatIsNotFiniteStopsTheSolveWithItsStepAndTerm) {
  const auto names = [](const char* term) {
    return AllOf(HasSubstr("at step "), HasSubstr(std::string(term) + " is not finite"));
  };
  EXPECT_THAT(complaint({.drift = "log(x + 1)", .terminal = {"1"}}), names("the drift"));
  EXPECT_THAT(complaint({.diffusion = "sqrt(x + 1)*dW", .terminal = {"1"}}), names("the diffusion"));
  EXPECT_THAT(complaint({.terminal = {"max(log(x[0]), 0)"}}), names("the terminal data"));
  EXPECT_THAT(complaint({.noise = {"sqrt(x[0])*dB"}, .terminal = {"1"}}), names("the noise term"));
  EXPECT_THAT(complaint({.driver = {"log(t - 0.6)"}, .terminal = {"1"}}),
              AllOf(names("the driver"), HasSubstr("step 4 of 8")));
}

}  // namespace
}  // namespace cuspde
