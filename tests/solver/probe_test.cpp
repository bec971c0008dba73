#include "host/solver/probe.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "host/solver/effort.hpp"
#include "host/solver/fit.hpp"
#include "host/solver/pool.hpp"
#include "host/solver/weights.hpp"
#include "kernels/cpu/cpu_device.hpp"
#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

/// Networks too narrow for their equation, so that both the misfit and the targets' noise are large.
class PoorFit : public testing::Test {
 protected:
  static Plan narrow_plan() {
    Plan plan = plan_for(Problem::from({.dim = 4,
                                        .diffusion = "0.7*dW",
                                        .driver = {"0.1*z[0]"},
                                        .terminal = {"sum(cos(3*x))"},
                                        .low = {-1},
                                        .high = {1},
                                        .steps = 2}));
    plan.width = 3;
    return plan;
  }

  void SetUp() override { march(*device, plan, members); }

  Fit measured(SampleCount samples) {
    Wave wave(plan, scheme.design, members, 0);
    wave.records[0] = replica.steps[0];
    Arena arena(*device, 1);
    const Floats later = arena.take(1, scheme.design.plain_network().size());
    arena.upload_vectors(later,
                         [&](int) { return finished_weights(scheme.design, replica.steps[1].weights); });
    Pool pool(arena, scheme);
    pool.go_to(wave, 0);
    Probe probe(arena, scheme, later);
    probe.begin(wave, pool.states());
    probe.load(wave);
    return fit_last_layer(scheme.design, probe.measure(wave, {&samples, 1}, [] {})[0])[0];
  }

  SampleCount further_samples(double misfit, double noise) const {
    const Rounds rounds(plan, scheme.design, 1, replica.steps[1], nullptr);
    const Fit fit{.correction = {}, .noise = noise, .misfit = misfit};
    return rounds.final_samples({&fit, 1}, 4096);
  }

  Plan plan = narrow_plan();
  Scheme scheme{plan};
  std::unique_ptr<Device> device = make_cpu_device();
  Replica replica{0, 0, NoisePath({0, 1}, {0, 0}), {}};
  std::vector<Replica*> members{&replica};
};

TEST_F(PoorFit, SamplesWithOneIncrementMeasureTheSameMisfitAndNoise) {
  const Fit doubles = measured({.doubles = 262144});
  const Fit mixed = measured({.doubles = 65536, .singles = 196608});
  // Otherwise a wrong share of the noise would not show in the misfit.
  ASSERT_GT(doubles.noise, doubles.misfit / 2);
  EXPECT_NEAR(mixed.noise / doubles.noise, 1, 0.05);
  EXPECT_NEAR(mixed.mean_noise / doubles.noise, 1.75, 0.09);
  EXPECT_NEAR(mixed.misfit, doubles.misfit, 0.09 * doubles.noise);
}

TEST_F(PoorFit, FurtherSamplesHaveOneIncrementOnlyWhereTheMisfitOutweighsTheNoise) {
  const int rest = scheme.design.most_probes - 4096;
  EXPECT_EQ(further_samples(1e-2, 1e-3).singles, rest);
  EXPECT_EQ(further_samples(1e-2, 1e-3).doubles, 0);
  EXPECT_EQ(further_samples(1e-2, 1e-2).doubles, rest);
  EXPECT_EQ(further_samples(1e-2, 1e-2).singles, 0);
  EXPECT_EQ(further_samples(1e-6, 1e-7).all(), 0);
}

TEST(Refit, AShortBudgetRepeatsAFitUnlessItsChangeIsSmallAndLostInTheMisfit) {
  Plan plan = plan_for(Problem::load("arctan", {.dim = 1}));
  plan.iterations = 300;
  const auto repeats = [&](double change, double misfit) {
    const Fit fit{.correction = {}, .change = change * change, .misfit = misfit * misfit};
    return moves_z(plan, {&fit, 1});
  };
  EXPECT_TRUE(repeats(3e-3, 3e-3));
  EXPECT_FALSE(repeats(3e-3, 2e-2));
  EXPECT_TRUE(repeats(2e-2, 0.5));
}

}  // namespace
}  // namespace cuspde
