#include <gtest/gtest.h>

#include <array>

#include "tests/solver/answers.hpp"

namespace cuspde {
namespace {

/// The order of the root-mean-square error over the paths, between two counts of steps.
double order(const Problem& problem, Options options, std::array<int, 2> steps,
             const std::function<double(const NoisePath&)>& exact) {
  std::vector<double> errors;
  for (const int count : steps) {
    options.steps = count;
    // One pass, which is not measured closely.
    options.effort = 1e-3;
    const Solution solution = solve_on_cpu(problem, options);
    double error = 0;
    for (int path = 0; path < solution.paths(); ++path) {
      error = std::hypot(error, answer(solution, 0, path) - exact(solution.noise(path)));
    }
    errors.push_back(error);
  }
  return std::log(errors[0] / errors[1]) / std::log(static_cast<double>(steps[1]) / steps[0]);
}

/// du = dt + u dB / 2, whose solution depends on the whole path. It is the same for all x, so that the last
/// fit is exact and only the error in time is left.
double order_with_source(Predictor predictor) {
  // At a single point the answer would be corrected on a finer grid.
  const Problem problem = Problem::from(
      {.diffusion = "dW", .driver = {"1"}, .noise = {"u*dB/2"}, .terminal = {"1"}, .low = {-1}, .high = {1}});
  return order(problem, {.paths = 48, .predictor = predictor, .iterations = 1}, {3, 48},
               [](const NoisePath& path) {
                 const auto growth = [](double t, double b) { return std::exp(b / 2 - t / 8); };
                 return growth(1, path.at(1)[0]) +
                        along(path, [&](double t, double b, double dt, double) { return growth(t, b) * dt; });
               });
}

TEST(Convergence, TheEulerPredictorHasOrderOneHalf) {
  EXPECT_NEAR(order_with_source(Predictor::euler), 0.5, 0.15);
}

TEST(Convergence, TheFlowPredictorHasAtLeastOrderOne) { EXPECT_GT(order_with_source(Predictor::flow), 0.9); }

TEST(Convergence, NoiseThatTheDiffusionDampsHasAtLeastOrderOne) {
  const auto exact = [](const NoisePath& path) {
    return along(path, [](double t, double, double, double db) { return std::exp(-t / 2) * db; });
  };
  EXPECT_GT(order(Problem::load("fading-memory", {.dim = 1}), {.paths = 4}, {1, 4}, exact), 1);
}

TEST(Convergence, NoisesThatDoNotCommuteBringTheirLevyArea) {
  // u[0] is an iterated integral: the second noise adds what the first has gathered.
  const Problem problem = Problem::from({.noises = 2,
                                         .diffusion = "dW",
                                         .noise = {"u[1]*dB[1]", "dB[0]"},
                                         .initial = {"0", "0"},
                                         .low = {-1},
                                         .high = {1}});
  const Solution solution = solve_on_cpu(problem, {.steps = 4, .iterations = 1});
  const std::vector<double>& b = solution.noise(0).values();
  double integral = 0;
  for (std::size_t n = 2; n < b.size(); n += 2) integral += (b[n - 2] + b[n]) / 2 * (b[n + 1] - b[n - 1]);
  EXPECT_NEAR(answer(solution, 0), integral, 1e-4);
}

}  // namespace
}  // namespace cuspde
