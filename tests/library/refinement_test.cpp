#include <cmath>
#include <thread>

#include "tests/library/tiny.hpp"

namespace cuspde {
namespace {

/// A linear equation, with networks far too small for it. The drift takes u away from the data's features.
class Refining : public testing::Test {
 protected:
  [[nodiscard]] Value refined(std::span<const double> points, double t = 0) const {
    return solution.evaluate_many(0, t, points, query).back().value;
  }

  const Solution solution = solve(Problem::from({.dim = 2,
                                                 .drift = "0.5",
                                                 .diffusion = "0.3*dW",
                                                 .terminal = {"cos(3*x[0])*cos(3*x[1])"},
                                                 .exact = {"exp(-0.81*(1 - t))*prod(cos(3*x + 1.5*(1 - t)))"},
                                                 .low = {-2},
                                                 .high = {2}}),
                                  {.steps = 2, .iterations = 4, .width = 2, .backend = Backend::cpu});
  Query query{.refine = true, .tolerance = 0.02, .backend = Backend::cpu};
  const std::vector<double> x{-0.5, 0.5};
};

TEST_F(Refining, MendsWhatTheNetworksGetWrong) {
  for (const double t : {0.0, 0.3}) {
    const Value value = refined(x, t);
    const double exact = value.exact.value()[0];
    const double error = value.error.value()[0];
    ASSERT_GT(std::abs(solution.at(0, t, x)[0] - exact), 0.1);
    EXPECT_LT(error, 0.02);
    // Twice a 95% interval is four standard errors.
    EXPECT_NEAR(value.u[0], exact, 2 * error);
    EXPECT_THAT(value.warnings, testing::IsEmpty());
  }
}

TEST_F(Refining, GivesTheSameBitsOnAnyThreadsAndAfterOtherPoints) {
  query.threads = 1;
  const Value alone = refined(x);
  for (const int threads : {1, 2, 3}) {
    query.threads = threads;
    const Value value = refined(std::vector{0.1, 1.0, x[0], x[1]});
    EXPECT_EQ(value.u, alone.u) << threads << " threads";
    EXPECT_EQ(value.error, alone.error) << threads << " threads";
  }
}

TEST_F(Refining, LeavesTheDataAsItIs) {
  const Value value = refined(x, 1);
  EXPECT_EQ(value.u, solution.at(0, 1, x));
  EXPECT_THAT(value.error.value(), testing::ElementsAre(0));
}

TEST_F(Refining, SaysWhenItsWorkRanOut) {
  query.tolerance = 1e-3;
  query.effort = 1e-6;
  EXPECT_THAT(refined(x).warnings, testing::ElementsAre(testing::HasSubstr("--effort")));
}

TEST_F(Refining, CanBeCancelledFromTheCallersThreadInTheMiddleOfAPoint) {
  query.tolerance = limits::least_tolerance;
  query.threads = 2;
  query.progress = [caller = std::this_thread::get_id()](const Progress& progress) {
    EXPECT_EQ(std::this_thread::get_id(), caller);
    EXPECT_EQ(progress.steps_done, 0);
    EXPECT_EQ(progress.steps, 1);
    return false;
  };
  EXPECT_THROW(static_cast<void>(refined(x)), Cancelled);
}

}  // namespace
}  // namespace cuspde
