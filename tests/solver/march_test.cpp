#include "host/solver/march.hpp"

#include <gtest/gtest.h>

#include "kernels/cpu/cpu_device.hpp"
#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

void expect_same_bits(const Replica& a, const Replica& b) {
  ASSERT_FALSE(a.steps.empty());
  ASSERT_EQ(a.steps.size(), b.steps.size());
  for (std::size_t step = 0; step < a.steps.size(); ++step)
    EXPECT_TRUE(*a.steps[step] == *b.steps[step]) << step;
  EXPECT_EQ(a.verdict->numbers, b.verdict->numbers);
  EXPECT_EQ(a.passes, b.passes);
}

/// Two of its paths leave a short wave to learn, in too few iterations, and the middle one leaves nothing.
class UnevenWave : public testing::Test {
 protected:
  void march_together(const MarchHooks& hooks = {}) {
    march(*device, plan, std::vector{replicas.data(), &replicas[1], &replicas[2]}, hooks);
  }

  Plan plan = make_plan(Problem::from({.drift = "0.4",
                                       .diffusion = "0.05*dW",
                                       .noise = {"cos(9*x[0])*dB"},
                                       .terminal = {"x[0]"},
                                       .low = {-2},
                                       .high = {2}}),
                        {.steps = 3, .iterations = 24, .tolerance = 5e-3, .effort = 10});
  std::unique_ptr<Device> device = make_cpu_device();
  const std::vector<Replica> fresh{{0, 0, NoisePath({0, 1}, {0, 3})},
                                   {1, 0, NoisePath({0, 1}, {0, 0})},
                                   {2, 0, NoisePath({0, 1}, {0, -2})}};
  std::vector<Replica> replicas = fresh;
};

TEST_F(UnevenWave, EachReplicaMakesItsOwnPassesAndGetsTheBitsThatItGetsAlone) {
  march_together();
  EXPECT_EQ(replicas[1].passes, 1);
  EXPECT_GT(replicas[0].passes, 1);
  EXPECT_GT(replicas[2].passes, 1);
  for (Replica alone : fresh) {
    march(*device, plan, std::vector{&alone});
    expect_same_bits(alone, replicas[alone.path]);
  }
}

TEST_F(UnevenWave, AReplicaGoesOnToTheSameBitsFromAnyEntryOfItsLog) {
  std::vector<SharedRecord> log;
  march_together({.logged = [&](int member, const SharedRecord& entry) {
    if (member == 0) log.push_back(entry);
  }});
  ASSERT_GE(log.size(), 2 * (plan.steps() + 1));
  Replica replayed = fresh[0];
  for (const SharedRecord& entry : std::span(log).first(2 * (plan.steps() + 1))) {
    replayed.append(entry);
    Replica resumed = replayed;
    march(*device, plan, std::vector{&resumed});
    expect_same_bits(resumed, replicas[0]);
  }
}

TEST(March, ASecondThreadChangesNoBit) {
  const auto alone = make_cpu_device();
  const auto paired = make_cpu_device(true);
  ASSERT_GT(paired->slots(), 1);
  // The threads share wide networks too. This width ends within a vector, where their numbers meet.
  for (const auto& [recipe, width] : {std::pair{Recipe::standard, 32},
                                      {Recipe::paper, 17},
                                      {Recipe::standard, 101},
                                      {Recipe::paper, 101}}) {
    const Plan plan = make_plan(Problem::load("arctan", {.dim = 7}),
                                {.steps = 2, .recipe = recipe, .iterations = 250, .width = width});
    Replica first{0, 0, NoisePath({0, 1}, {0, 0.3})};
    Replica second = first;
    march(*alone, plan, std::vector{&first});
    march(*paired, plan, std::vector{&second});
    expect_same_bits(first, second);
  }
}

TEST(March, AThousandDimensionsAnd160StepsFitInOneGigabyte) {
  const Problem problem = Problem::from(
      {.dim = 1000, .diffusion = "dW", .terminal = {"sum(x)"}, .low = {0}, .high = {1}, .steps = 160});
  EXPECT_LT(march_bytes(*make_cpu_device(), plan_for(problem), 1), std::size_t{1} << 30U);
}

}  // namespace
}  // namespace cuspde
