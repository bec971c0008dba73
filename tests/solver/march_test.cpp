#include "host/solver/march.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "host/solver/perceptron.hpp"
#include "host/solver/pool.hpp"
#include "host/solver/weights.hpp"
#include "kernels/cpu/cpu_device.hpp"
#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

TEST(March, AReplicaAdaptsItsEffortAloneInAWave) {
  // The first path leaves a short wave to learn, and the second nothing.
  const Plan plan = plan_for(Problem::from({.diffusion = "0.05*dW",
                                            .noise = {"cos(9*x[0])*dB"},
                                            .terminal = {"x[0]"},
                                            .low = {-2},
                                            .high = {2},
                                            .steps = 3}));
  const auto device = make_cpu_device();
  std::vector<Replica> together{{0, 0, NoisePath({0, 1}, {0, 3}), {}}, {1, 0, NoisePath({0, 1}, {0, 0}), {}}};
  std::vector<Replica> apart = together;
  march(*device, plan, std::vector{together.data(), &together[1]});
  EXPECT_GT(training_summary(plan, together[0].steps[2]).iterations,
            training_summary(plan, together[1].steps[2]).iterations);
  for (Replica& replica : apart) {
    march(*device, plan, std::vector{&replica});
    for (int step = 0; step < plan.steps(); ++step) {
      EXPECT_EQ(replica.steps[step].weights, together[replica.path].steps[step].weights);
      EXPECT_EQ(replica.steps[step].numbers, together[replica.path].steps[step].numbers);
    }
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
    Plan plan = plan_for(Problem::load("arctan", {.dim = 7}), recipe);
    plan.times = {0, 0.5, 1};
    plan.width = width;
    if (recipe == Recipe::paper || width > 32) plan.iterations = 250;
    Replica first{0, 0, NoisePath({0, 1}, {0, 0.3}), {}};
    Replica second = first;
    march(*alone, plan, std::vector{&first});
    march(*paired, plan, std::vector{&second});
    for (int step = 0; step < plan.steps(); ++step) {
      EXPECT_EQ(first.steps[step].weights, second.steps[step].weights);
      EXPECT_EQ(first.steps[step].numbers, second.steps[step].numbers);
    }
  }
}

TEST(March, AThousandDimensionsAnd160StepsFitInOneGigabyte) {
  const Problem problem = Problem::from(
      {.dim = 1000, .diffusion = "dW", .terminal = {"sum(x)"}, .low = {0}, .high = {1}, .steps = 160});
  EXPECT_LT(march_bytes(*make_cpu_device(), plan_for(problem), 1), std::size_t{1} << 30U);
}

TEST(Pool, StatesSimulatedAgainFromCheckpointsAreTheSame) {
  // Only a fifth of these steps fit in the pool's memory.
  const Plan plan = plan_for(Problem::from(
      {.dim = 64, .drift = "1", .diffusion = "dW", .terminal = {"0"}, .low = {0}, .high = {0}, .steps = 60}));
  const Scheme scheme(plan);
  const auto device = make_cpu_device();
  Replica replica{0, 0, NoisePath({0, 1}, {0, 0}), {}};
  const std::vector members{&replica};
  const Wave wave(plan, scheme.design, members, plan.steps() - 1);
  Arena arena(*device, 1);
  Pool walked(arena, scheme);
  EXPECT_LT(arena.bytes(), sizeof(float) * 64 * scheme.design.pool * 15);
  for (int step = plan.steps(); step > 7; --step) {
    EXPECT_NEAR(walked.go_to(wave, step)[0][5].mean, plan.times[step], 0.02) << step;
  }
  Pool direct(arena, scheme);
  EXPECT_EQ(walked.go_to(wave, 7)[0][5].mean_square, direct.go_to(wave, 7)[0][5].mean_square);
}

TEST(Weights, FoldedBatchNormalisationGivesWhatTheTrainingSaw) {
  const Design design(plan_for(Problem::load("arctan", {.dim = 3}), Recipe::paper));
  const NetworkShape& shape = design.network;
  std::vector<float> recorded = initial_weights(design, {});
  for (int i = shape.bias(0); i < shape.size(); ++i) recorded[i] += std::sin(static_cast<float>(i)) / 2;
  const auto device = make_cpu_device();
  Arena arena(*device, 1);
  const Floats weights = arena.take(1, shape.size());
  const Floats input = arena.take(3, 32);
  std::copy_n(recorded.begin(), shape.size(), weights.data);
  for (int i = 0; i < 3 * 32; ++i) input.row(0, i % 3)[i / 3] = 1 + std::cos(static_cast<float>(i * i));
  NetworkPass pass = arena.take_pass(shape, 32, false);
  pass.weights = weights;
  pass.input = input;
  pass.u = arena.take(1, 32);
  pass.v = arena.take(3, 32);
  device->forward(pass);
  std::copy_n(pass.statistics.data, pass.statistics.samples, recorded.begin() + shape.size());

  const std::vector<double> x{input.row(0, 0)[9], input.row(0, 1)[9], input.row(0, 2)[9]};
  const Perception seen = perceive(design.plain_network(), finished_weights(design, recorded), x, 0);
  EXPECT_NEAR(seen.u[0], pass.u.row(0)[9], 1e-4);
  EXPECT_NEAR(seen.v[2], pass.v.row(0, 2)[9], 1e-4);
}

}  // namespace
}  // namespace cuspde
