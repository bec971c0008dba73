#include "host/solver/scheme/kick.hpp"

#include <gmock/gmock.h>

namespace cuspde {
namespace {

TEST(Kicks, SplitAStepAtThePathsAverage) {
  // The average of this path is 2.5.
  const StepKicks kicks = step_kicks({0, 1}, Predictor::flow, NoisePath({0, 0.5, 1}, {0, 4, 2}));
  EXPECT_THAT(kicks.before, testing::ElementsAre(0.5, -0.5));
  EXPECT_THAT(kicks.after, testing::ElementsAre(0.5, 2.5));
}

}  // namespace
}  // namespace cuspde
