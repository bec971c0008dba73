#include <cmath>

#include <cuspde/solution.hpp>

#include "bench/workloads.hpp"
#include "host/solver/result/field.hpp"
#include "host/solver/result/results.hpp"
#include "tests/reference/tensor.hpp"

namespace cuspde::bench {
namespace {

/// Enough for two threads to share.
constexpr int timed_points = 4096;
constexpr int checked_points = 32;

std::vector<double> points_in_region(const Problem& problem) {
  const std::size_t d = problem.dim();
  std::vector<double> points = reference::random_numbers(timed_points * d, 0, 0, 1);
  for (std::size_t i = 0; i < points.size(); ++i) {
    points[i] = std::lerp(problem.low()[i % d], problem.high()[i % d], points[i]);
  }
  return points;
}

/// u at the first points, as [component][point].
std::vector<double> values_on(Device& device, const Solution& solution, std::span<const double> points) {
  const Problem& problem = solution.problem();
  const int d = problem.dim();
  const Plan& plan = solution.results().job.plans[0];
  const Replica& replica = solution.results().replicas[0];
  std::vector<double> by_coordinate(static_cast<std::size_t>(checked_points) * d);
  for (int i = 0; i < checked_points * d; ++i) by_coordinate[i % d * checked_points + i / d] = points[i];
  const auto x = reference::Tensor<float>(device, {1, d, checked_points}).set(by_coordinate);
  const reference::Tensor<float> u(device, {1, problem.components(), checked_points});
  Arena arena(device, 1);
  Field field(arena, plan, checked_points, false);
  field.set(std::vector{instant_at(plan, replica.noise, replica.steps, problem.answer_time())});
  field.evaluate(x.view(), u.view(), false);
  return u.values();
}

}  // namespace

PointWorkload point_workload(const Problem& problem, Recipe recipe, int threads, Device& checker) {
  const Solution solution = solve(problem, short_options(recipe));
  const std::vector<double> points = points_in_region(problem);
  const auto evaluate = [solution, points, threads] {
    return solution.evaluate_many(0, solution.problem().answer_time(), points, {.threads = threads});
  };
  const auto result = [evaluate] {
    const std::vector<Evaluation> values = evaluate();
    std::vector<double> u(checked_points * values[0].value.u.size());
    for (std::size_t i = 0; i < u.size(); ++i) u[i] = values[i % checked_points].value.u[i / checked_points];
    return u;
  };
  const auto run = [evaluate](int passes) {
    for (int pass = 0; pass < passes; ++pass) evaluate();
  };
  return {{.name = "point", .result = result, .run = run, .calls = timed_points},
          values_on(checker, solution, points)};
}

}  // namespace cuspde::bench
