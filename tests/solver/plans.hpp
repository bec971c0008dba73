#pragma once

#include <algorithm>

#include "host/solver/plan.hpp"

namespace cuspde {

inline Plan plan_for(const Problem& problem, Recipe recipe = Recipe::standard) {
  Plan plan{.problem = problem,
            .times = problem.grid(),
            .recipe = recipe,
            .predictor = recipe == Recipe::paper ? Predictor::euler : Predictor::flow};
  if (problem.is_initial()) std::ranges::reverse(plan.times);
  return plan;
}

}  // namespace cuspde
