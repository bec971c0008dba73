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

TEST(Diagnosis, ThreeIterationsAStepHaveNotSettled) {
  for (const char* name : {"burgers", "fading-memory"}) {
    EXPECT_THAT(solve_on_cpu(Problem::load(name), {.iterations = 3}).warnings(),
                Contains(AllOf(HasSubstr("not settled"), HasSubstr("--iterations"))))
        << name;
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

TEST(Diagnosis, AFitThatDoesAllTheWorkIsNotTrusted) {
  // The fit can represent this solution, so the misfit is small whatever the bias.
  EXPECT_THAT(warnings_of({.driver = {"-dot(z, z)/2"}, .terminal = {"x[0]^2/2"}}, {.iterations = 1}),
              Contains(HasSubstr("not settled")));
}

TEST(Diagnosis, ANetworkTooNarrowForTheDataDoesNotFit) {
  EXPECT_THAT(warnings_of({.diffusion = "0.02*dW", .terminal = {"sin(9*x[0])"}, .low = {-3}, .high = {3}},
                          {.width = 2}),
              Contains(AllOf(HasSubstr("do not fit"), HasSubstr("--width"))));
}

TEST(Diagnosis, AStiffDriverNeedsMoreSteps) {
  for (const char* driver : {"-30*u", "-3000*(u - cos(x[0]))", "-100*u^3"}) {
    EXPECT_THAT(complaint({.driver = {driver}, .terminal = {"1"}}),
                AllOf(HasSubstr("driver"), HasSubstr("--steps")))
        << driver;
  }
}

TEST(Diagnosis, AStiffDriversWarningGivesItsStiffness) {
  EXPECT_THAT(complaint({.driver = {"-30*u"}, .terminal = {"1"}}), HasSubstr("dt df/du reaches"));
}

TEST(Diagnosis, ADriverThatSwingsWithinAStepNeedsMoreSteps) {
  EXPECT_THAT(warnings_of({.driver = {"cos(16*pi*t)"}, .terminal = {"1"}}),
              Contains(HasSubstr("too long for the driver: the error in time")));
}

TEST(Diagnosis, ASolutionThatBlowsUpIsNotReportedQuietly) {
  // u = 1 / (t - 1/2).
  EXPECT_THAT(complaint({.driver = {"u^2"}, .terminal = {"2"}}), HasSubstr("driver"));
}

TEST(Diagnosis, StrongNoiseNeedsMoreStepsOrTheFlow) {
  const Equation multiplicative{.noise = {"u*dB"}, .terminal = {"1"}};
  EXPECT_THAT(warnings_of(multiplicative, {.predictor = Predictor::euler}),
              Contains(AllOf(HasSubstr("too long for the noise"), HasSubstr("--predictor flow"))));
  EXPECT_THAT(warnings_of(multiplicative), testing::IsEmpty());
  EXPECT_THAT(warnings_of({.noise = {"cos(8*x[0])*dB"}, .terminal = {"0"}}),
              Contains(HasSubstr("too long for the noise")));
}

TEST(Diagnosis, AFastDriftNeedsMoreSteps) {
  EXPECT_THAT(warnings_of({.drift = "-10*x", .terminal = {"x[0]^2"}}),
              Contains(HasSubstr("too long for the drift")));
}

TEST(Diagnosis, DataThatOnlyRarePathsReachIsNamed) {
  for (const char* data : {"max(x[0] - 3.3, 0)", "max(x[0] - 6, 0)", "exp(5*x[0])"}) {
    EXPECT_THAT(warnings_of({.terminal = {data}}), Contains(HasSubstr("rare samples"))) << data;
  }
}

TEST(Diagnosis, AStrongControlRestsOnRarePaths) {
  EXPECT_THAT(solve_on_cpu(Problem::load("hjb", {.constants = {{"strength", "40"}}})).warnings(),
              Contains(HasSubstr("rare paths")));
}

TEST(Diagnosis, StepsLostToRoundingAreNamed) {
  EXPECT_THAT(warnings_of({.terminal = {"(x[0] - 1e7)^2"}, .low = {1e7}, .high = {1e7}}),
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
