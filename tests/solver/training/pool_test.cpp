#include "host/solver/training/pool.hpp"

#include <gtest/gtest.h>

#include "kernels/cpu/cpu_device.hpp"
#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

TEST(Pool, StatesThatDoNotFitAreSimulatedAgainFromCheckpoints) {
  constexpr Pool::Size size{.rows = 64, .paths = 65536, .steps = 60};
  const Plan plan = plan_for(Problem::load("arctan"));
  const Wave wave{plan, {}, {}};
  const auto device = make_cpu_device();
  Arena arena(*device, 1);
  int simulated = 0;
  // Each state is the sum of the steps so far. One path stands for all.
  Pool pool(arena, size, [&](const Wave&, int step, ConstFloats source, Floats target) {
    ++simulated;
    arena.clear(target);
    if (step > 0) *target.data = *source.data + static_cast<float>(step);
  });
  EXPECT_LT(arena.bytes(), sizeof(float) * size.rows * size.paths * 15);
  for (int step = size.steps; step >= 0; --step) {
    EXPECT_EQ(pool.go_to(wave, step)[0][0].largest, step * (step + 1) / 2);
  }
  EXPECT_LT(simulated, 4 * size.steps);
}

}  // namespace
}  // namespace cuspde
