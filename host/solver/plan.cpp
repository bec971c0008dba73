#include "host/solver/plan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include <cuspde/errors.hpp>

#include "host/solver/recipe.hpp"
#include "host/solver/scheme/knots.hpp"
#include "host/solver/scheme/obstacle.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

std::vector<double> equal_steps(double horizon, int steps) {
  std::vector<double> times(steps + 1, horizon);
  for (int step = 0; step < steps; ++step) times[step] = horizon * step / steps;
  return times;
}

void check_recipe(const Plan& plan) {
  const RecipeParts& recipe = parts_of(plan.recipe);
  const Model& model = plan.problem.model();
  if (const char* part = part_beyond_the_paper(model); part != nullptr && !recipe.adapts)
    throw InputError(
        fmt::format("--recipe paper does not solve equations with {}; use --recipe default", part));
  if (plan.predictor == Predictor::euler && (model.transport || model.stratonovich)) {
    throw InputError(
        "--predictor euler has neither transport noise nor Stratonovich's calculus; use --predictor flow");
  }
  if (recipe.trains_v && reads_gradient(model)) {
    throw InputError("--recipe paper learns z and not the gradient, so its driver cannot use `gradient`");
  }
  // Offsets into a network have 32 bits.
  constexpr double most_weights = 1e9;
  if (const double weights = recipe.weight_count(plan); weights > most_weights) {
    throw InputError(fmt::format(
        "a step's networks would have {:.1e} weights, and the limit is {:.0e}; lower --width or --dim",
        weights, most_weights));
  }
}

}  // namespace

std::vector<double> reordered(const Problem& problem, std::vector<double> times) {
  if (problem.is_initial()) std::ranges::reverse(times);
  return times;
}

std::vector<double> Plan::grid() const { return reordered(problem, times); }

Plan make_plan(const Problem& problem, const Options& options) {
  const RecipeParts& recipe = parts_of(options.recipe);
  Plan plan{.problem = problem,
            .times = options.steps ? equal_steps(problem.horizon(), *options.steps) : problem.grid(),
            .fixed_grid = options.steps || problem.fixes_grid() || !recipe.adapts,
            .seed = options.seed,
            .recipe = options.recipe,
            .predictor = options.predictor.value_or(recipe.predictor),
            .iterations = options.iterations,
            .width = options.width,
            .batch = options.batch,
            .tolerance = options.tolerance ? options.tolerance : problem.tolerance(),
            .effort = options.effort};
  const std::vector<double> dates = dates_of(problem.model());
  if (!plan.fixed_grid) {
    plan.times = spread_steps(
        std::array{0.0, problem.horizon()}, std::array{1.0}, tuning.first_steps,
        find_knots(coefficients_of(problem.model()), problem.model().t, problem.horizon()), dates);
  }
  plan.times = with_knots(plan.times, dates);
  plan.times = reordered(problem, plan.times);
  plan.features = recipe.features(problem);
  check_recipe(plan);
  return plan;
}

}  // namespace cuspde
