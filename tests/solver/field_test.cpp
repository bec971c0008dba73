#include "host/solver/result/field.hpp"

#include <gmock/gmock.h>

#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

SharedRecord step_sampled_within(double start, double reach) {
  return std::make_shared<const Record>(Record{.numbers = {{"start", {start}},
                                                           {"end", {start + 0.5}},
                                                           {"inset", {1e-6}},
                                                           {"x_low", {-1, -reach}},
                                                           {"x_high", {1, reach}}}});
}

TEST(Instant, PathsDoNotReadANetworkWhoseSamplesTheyHaveLeft) {
  const Plan plan =
      plan_for(Problem::from({.dim = 2, .diffusion = "dW", .terminal = {"x[0]"}, .low = {0}, .high = {0}}));
  const NoisePath noise({0, 1}, {0, 0});
  const Steps flat{step_sampled_within(0, 0), step_sampled_within(0.5, 1)};
  const Steps wide{step_sampled_within(0, 0.5), step_sampled_within(0.5, 1)};
  EXPECT_THAT(instant_for_paths(plan, noise, flat, 0.25).uniforms.at("share"), testing::ElementsAre(0));
  EXPECT_THAT(instant_for_paths(plan, noise, wide, 0.25).uniforms.at("share"), testing::ElementsAre(0.5));
  EXPECT_THAT(instant_at(plan, noise, flat, 0.25).uniforms.at("share"), testing::ElementsAre(0.5));
}

}  // namespace
}  // namespace cuspde
