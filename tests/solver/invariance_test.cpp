#include <fmt/format.h>
#include <gmock/gmock.h>

#include <string>

#include "tests/solver/answers.hpp"

namespace cuspde {
namespace {

/// One equation, in any units of x and u and in either direction of time.
Problem in_units(double length, double size, bool forward = false) {
  Equation equation{.dim = 3,
                    .constants = {{"L", fmt::format("{}", length)}, {"S", fmt::format("{}", size)}},
                    .low = {0.5 * length},
                    .high = {1.5 * length},
                    .steps = 8};
  const std::string time = forward ? "(T - t)" : "t";
  equation.drift = fmt::format("L*sin({} - x/L)", time);
  equation.diffusion = fmt::format("L*(0.3 + 0.3*{})*dW", time);
  equation.driver = {fmt::format("S*cos(u/S + 2*{}) - dot(z, z)/S", time)};
  equation.noise = {fmt::format("S*0.4*{}*sin(u/S + x[0]/L)*dB", time)};
  (forward ? equation.initial : equation.terminal) = {"S*tanh(mean(x)/L)"};
  return Problem::from(equation);
}

TEST(Invariance, AnInitialProblemAgreesWithItsTimeReversedTwin) {
  const NoisePath path = NoisePath::sample(1, 1, 5, 0);
  std::vector<double> reversed(path.values().rbegin(), path.values().rend());
  for (double& value : reversed) value = -value;
  const Solution backward = solve_on_cpu(in_units(1, 1), {.noise = {path}});
  const Solution forward = solve_on_cpu(in_units(1, 1, true), {.noise = {NoisePath(path.times(), reversed)}});
  for (const double t : {0.0, 0.3}) {
    EXPECT_NEAR(forward.at(0, 1 - t, std::vector{1.1})[0], backward.at(0, t, std::vector{1.1})[0], 1e-5);
  }
}

TEST(Invariance, OtherUnitsRescaleTheAnswerAndNothingElse) {
  const Solution plain = solve_on_cpu(in_units(1, 1));
  for (const auto& [length, size] :
       {std::pair{1e6, 1.0}, {1e-6, 1.0}, {1.0, 1e6}, {1.0, 1e-6}, {1e-6, 1e6}}) {
    const Solution scaled = solve_on_cpu(in_units(length, size));
    EXPECT_NEAR(answer(scaled, 1.1 * length) / size, answer(plain, 1.1), 1e-4) << length << ' ' << size;
    EXPECT_NEAR(scaled.z_at(0, 0, std::vector{length})[0] / size, plain.z_at(0, 0, std::vector{1.0})[0],
                1e-3);
    EXPECT_THAT(scaled.warnings(), testing::IsEmpty());
  }
}

TEST(Invariance, ASolutionThatIsZeroEverywhereStaysZero) {
  const Solution solution = solve_on_cpu(Problem::from({.dim = 2,
                                                        .diffusion = "dW",
                                                        .driver = {"u"},
                                                        .terminal = {"0"},
                                                        .low = {0},
                                                        .high = {1},
                                                        .steps = 3}));
  EXPECT_EQ(answer(solution, 0.5), 0);
  EXPECT_THAT(solution.warnings(), testing::IsEmpty());
}

TEST(Invariance, ACoordinateThatNeverMovesDoesNoHarm) {
  const Solution solution = solve_on_cpu(Problem::from({.dim = 2,
                                                        .diffusion = "[dW[0], 0*dW[1]]",
                                                        .terminal = {"x[1]*x[0]^2"},
                                                        .low = {0, 3},
                                                        .high = {1, 3},
                                                        .steps = 4}));
  EXPECT_NEAR(solution.at(0, 0, std::vector{0.5, 3.0})[0], 3.75, 5e-3);
}

}  // namespace
}  // namespace cuspde
