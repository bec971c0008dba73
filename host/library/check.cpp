#include "host/library/check.hpp"

#include <algorithm>
#include <cmath>

namespace cuspde {

Plan check_plan(const Plan& plan) {
  Plan finer = plan;
  // Far from the seeds that people count through.
  finer.seed = plan.seed ^ 0x9e3779b97f4a7c15;
  finer.times = {plan.times.front()};
  for (int step = 0; step < plan.steps(); ++step) {
    finer.times.push_back((plan.times[step] + plan.times[step + 1]) / 2);
    finer.times.push_back(plan.times[step + 1]);
  }
  return finer;
}

Estimate estimate_error(const Comparison& comparison) {
  // At first order, halving the step halves the error, which is then twice the difference. The two solves may
  // cross at this very point, so the difference elsewhere is a floor.
  const double error = std::max(2 * std::abs(comparison.u - comparison.check), comparison.typical_difference);
  // Where u passes through zero, its own size is no yardstick.
  const double size = std::max(std::abs(comparison.u), comparison.typical_size / 2);
  return {.error = error, .large = error > 0.01 * size};
}

}  // namespace cuspde
