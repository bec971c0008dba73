#include <cmath>
#include <future>
#include <thread>

#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(Solve, APathThatSharesItsFirstFitDependsNeitherOnTheOthersNorOnTheThreads) {
  const auto last_value = [](int paths, int threads, int path) {
    const Options options{.paths = paths, .steps = 2, .width = 4, .threads = threads, .tolerance = 0.5};
    const Solution solution = solve(arctan(), options);
    EXPECT_LT(solution.training(path).front().iterations, solution.training(path).back().iterations);
    return solution.at(path, 0, std::vector{0.1});
  };
  EXPECT_EQ(last_value(1, 1, 0), last_value(3, 3, 0));
  EXPECT_EQ(last_value(3, 1, 2), last_value(3, 3, 2));
}

TEST(Solve, GivesTheSameBitsWithAnyNumberOfThreads) {
  Options options = tiny(3, 2);
  options.check = true;
  options.threads = 1;
  const auto alone = fingerprint(solve(arctan(), options));
  for (const int threads : {2, 5, 64}) {
    options.threads = threads;
    EXPECT_EQ(fingerprint(solve(arctan(), options)), alone) << threads << " threads";
  }
}

TEST(Solve, APathsResultDoesNotChangeWhenPathsAreAdded) {
  const auto few = fingerprint(solve(arctan(), tiny(2)));
  auto many = fingerprint(solve(arctan(), tiny(5)));
  many.resize(few.size());
  EXPECT_EQ(many, few);
}

TEST(Solve, AnotherSeedGivesOtherPathsAndOtherTraining) {
  Options options = tiny();
  const Solution first = solve(arctan(), options);
  options.seed = 2;
  EXPECT_NE(solve(arctan(), options).noise(0).values(), first.noise(0).values());
  options.noise = {first.noise(0)};
  EXPECT_NE(fingerprint(solve(arctan(), options)), fingerprint(first));
}

TEST(Solve, ASampledPathGivenBackAsOnesOwnGivesTheSameResult) {
  Options options = tiny();
  const Solution sampled = solve(arctan(), options);
  options.noise = {sampled.noise(0)};
  EXPECT_EQ(fingerprint(solve(arctan(), options)), fingerprint(sampled));
}

TEST(Solve, TwoAtOnceDoNotDisturbEachOther) {
  const auto first = [] { return fingerprint(solve(arctan(), tiny(4))); };
  const auto second = [] { return fingerprint(solve(Problem::load("rotation"), tiny(4))); };
  auto concurrent = std::async(std::launch::async, first);
  EXPECT_EQ(second(), second());
  EXPECT_EQ(concurrent.get(), first());
}

TEST(Solve, PrintsNothing) {
  testing::internal::CaptureStdout();
  testing::internal::CaptureStderr();
  Options options = tiny();
  options.backend = Backend::automatic;
  solve(arctan(), options);
  EXPECT_EQ(testing::internal::GetCapturedStdout() + testing::internal::GetCapturedStderr(), "");
}

TEST(Solve, ReportsEveryStepOnTheCallersThread) {
  Options options = tiny(2);
  std::vector<std::int64_t> counts;
  const auto caller = std::this_thread::get_id();
  options.progress = [&](const Progress& progress) {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    EXPECT_EQ(progress.steps, 6);
    EXPECT_EQ(progress.loss.has_value(), progress.steps_done > 0);
    if (counts.empty() || counts.back() != progress.steps_done) counts.push_back(progress.steps_done);
    return true;
  };
  solve(arctan(), options);
  EXPECT_THAT(counts, ElementsAre(0, 1, 2, 3, 4, 5, 6));
}

TEST(Solve, CanBeCancelledInTheMiddleOfAStep) {
  Options options = tiny();
  options.iterations = limits::iterations;
  int calls = 0;
  options.progress = [&](const Progress& progress) {
    EXPECT_EQ(progress.steps_done, 0);
    return ++calls < 2;
  };
  EXPECT_THROW(solve(arctan(), options), Cancelled);
}

TEST(Solve, PassesOnWhatTheCallbackThrows) {
  Options options = tiny(4);
  options.progress = [](const Progress& progress) {
    if (progress.steps_done == 2) throw std::domain_error("mine");
    return true;
  };
  EXPECT_THROW(solve(arctan(), options), std::domain_error);
}

TEST(Solve, FallingBackToTheCpuIsANoteAndNotAWarning) {
  if (!machine().gpus.empty()) GTEST_SKIP() << "this machine has a GPU";
  Options options = tiny();
  const Solution chosen = solve(arctan(), options);
  EXPECT_EQ(chosen.fallback(), "");

  std::string notes;
  options.note = [&](const std::string& note) { notes += note; };
  options.backend = Backend::automatic;
  const Solution fallen = solve(arctan(), options);
  EXPECT_EQ(fallen.backend(), Backend::cpu);
  EXPECT_THAT(fallen.fallback(), HasSubstr(machine().why_no_gpu));
  EXPECT_THAT(notes, HasSubstr(machine().why_no_gpu));
  EXPECT_EQ(fallen.warnings(), chosen.warnings());

  options.device = 0;
  EXPECT_THROW(solve(arctan(), options), DeviceError);
}

TEST(Solve, ThePredictorFollowsTheRecipeUnlessItIsChosen) {
  Options options = tiny();
  EXPECT_EQ(solve(arctan(), options).predictor(), Predictor::flow);
  options.recipe = Recipe::paper;
  EXPECT_EQ(solve(arctan(), options).predictor(), Predictor::euler);
  options.predictor = Predictor::flow;
  EXPECT_EQ(solve(arctan(), options).predictor(), Predictor::flow);
}

TEST(Solve, StepsReplaceTheProblemsGrid) {
  const Problem problem = Problem::parse(
      "dim = 1\nhorizon = 2\n[equation]\ndiffusion = 'dW'\ninitial = 'x'\n[region]\nlow = 0\nhigh = 1\n"
      "[solver]\ngrid = [0, 0.8, 2]",
      "uneven");
  Options options = tiny();
  options.steps.reset();
  EXPECT_THAT(solve(problem, options).grid(), ElementsAre(0, 0.8, 2));
  options.steps = 4;
  EXPECT_THAT(solve(problem, options).grid(), ElementsAre(0, 0.5, 1, 1.5, 2));
}

TEST(Solve, ChoosesItsGridOnlyIfNoneIsGiven) {
  Equation equation{
      .diffusion = "dW", .driver = {"t > 0.123"}, .terminal = {"x"}, .low = {0}, .high = {1}, .steps = 0};
  Options options = tiny();
  options.steps.reset();
  EXPECT_THAT(solve(Problem::from(equation), options).grid(),
              testing::Contains(testing::DoubleNear(0.123, 1e-12)));
  equation.steps = 2;
  EXPECT_THAT(solve(Problem::from(equation), options).grid(), ElementsAre(0, 0.5, 1));
}

TEST(Solve, MakesFurtherPassesOnlyWhileTheToleranceIsMissedAndTheEffortAllows) {
  const auto steps_trained = [](Options options) {
    Progress last;
    options.progress = [&](const Progress& progress) {
      EXPECT_LE(progress.steps_done, progress.steps);
      last = progress;
      return true;
    };
    solve(drifting_waves(), options);
    EXPECT_EQ(last.steps_done, last.steps);
    return last.steps;
  };
  Options options = in_several_passes();
  EXPECT_GT(steps_trained(options), 3);
  options.effort = 1e-3;
  EXPECT_EQ(steps_trained(options), 3);
  options = in_several_passes();
  options.tolerance = 0.5;
  EXPECT_EQ(steps_trained(options), 3);
}

TEST(Solve, AMissedToleranceWarnsAndTheOptionsOverridesTheProblems) {
  const Problem problem = Problem::from(
      {.diffusion = "dW", .terminal = {"5 + sin(x)"}, .low = {-1}, .high = {1}, .tolerance = 1e-5});
  Options options = tiny();
  const Solution strict = solve(problem, options);
  EXPECT_GT(strict.accuracy().value(), 1e-5);
  EXPECT_THAT(strict.warnings(), ElementsAre(HasSubstr("the tolerance of 0.001%")));
  options.tolerance = 0.01;
  EXPECT_THAT(solve(problem, options).warnings(), testing::IsEmpty());
}

TEST(Solve, ADriverReadsTheGradientEvenWhereSigmaIsZero) {
  // u = x[0] + 2 x[1] + 6 (1 - t).
  const Problem problem = Problem::from({.dim = 2,
                                         .diffusion = "[dW[0], 0]",
                                         .driver = {"3*gradient[1]"},
                                         .terminal = {"x[0] + 2*x[1]"},
                                         .low = {-1},
                                         .high = {1}});
  Options options = tiny();
  options.iterations = 100;
  EXPECT_NEAR(solve(problem, options).at(0, 0, std::vector{0.0})[0], 6, 0.06);
  options.recipe = Recipe::paper;
  EXPECT_THAT(message_of([&] { return solve(problem, options); }), HasSubstr("`gradient`"));
}

TEST(Solve, RefusesAnOptionPastItsLimitByName) {
  const auto refusal = [](const Options& options) {
    return message_of([&] { return solve(arctan(), options); });
  };
  EXPECT_THAT(refusal({.paths = 0}), HasSubstr("--paths"));
  EXPECT_THAT(refusal({.paths = limits::paths + 1}), HasSubstr("--paths"));
  EXPECT_THAT(refusal({.runs = limits::runs + 1}), HasSubstr("--runs"));
  EXPECT_THAT(refusal({.steps = -1}), HasSubstr("--steps"));
  EXPECT_THAT(refusal({.iterations = 0}), HasSubstr("--iterations"));
  EXPECT_THAT(refusal({.width = limits::width + 1}), HasSubstr("--width"));
  EXPECT_THAT(refusal({.recipe = Recipe::paper, .batch = 1}), HasSubstr("--batch"));
  EXPECT_THAT(refusal({.iterations = limits::iterations, .batch = limits::batch}), HasSubstr("--batch"));
  for (const double tolerance : {0.0, limits::least_tolerance / 2, 1.0, std::nan("")}) {
    EXPECT_THAT(refusal({.tolerance = tolerance}), HasSubstr("--tolerance"));
  }
  for (const double effort : {0.0, -1.0, 2.0 * limits::effort, std::nan("")}) {
    EXPECT_THAT(refusal({.effort = effort}), HasSubstr("--effort"));
  }
  EXPECT_THAT(refusal({.threads = 0}), HasSubstr("--threads"));
  EXPECT_THAT(refusal({.backend = Backend::cpu, .device = 0}), HasSubstr("--device"));
  EXPECT_THAT(refusal({.resume = true}), HasSubstr("--save"));
  EXPECT_THAT(refusal({.paths = 3, .noise = {NoisePath({0, 1}, {0, 1})}}), HasSubstr("--noise"));
}

TEST(Solve, RefusesWhatCannotFitInMemory) {
  const auto refusal = [](const Problem& problem, const Options& options) {
    return message_of([&] { return solve(problem, options); });
  };
  EXPECT_THAT(refusal(arctan(), {.paths = limits::paths, .runs = limits::runs}), HasSubstr("memory"));
  const Problem widest = Problem::from({.dim = limits::dim,
                                        .diffusion = "dW",
                                        .terminal = std::vector<std::string>(limits::components, "x[0]"),
                                        .low = {0},
                                        .high = {1}});
  EXPECT_THAT(refusal(widest, {.width = limits::width}), HasSubstr("--width"));
}

TEST(Solve, ChecksTheCallersNoiseAgainstTheGrid) {
  Options options = tiny();
  options.noise = {NoisePath({0, 0.5}, {0, 1}, "short")};
  EXPECT_THAT(message_of([&] { return solve(arctan(), options); }), HasSubstr("short"));
  options.noise = {NoisePath({0, 1}, {0, 1}, "two rows")};
  EXPECT_THAT(solve(arctan(), options).warnings(), testing::Contains(HasSubstr("two rows")));
}

}  // namespace
}  // namespace cuspde
