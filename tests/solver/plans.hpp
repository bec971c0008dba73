#pragma once

#include "host/solver/plan.hpp"

namespace cuspde {

inline Plan plan_for(const Problem& problem, Recipe recipe = Recipe::standard) {
  return make_plan(problem, {.recipe = recipe});
}

}  // namespace cuspde
