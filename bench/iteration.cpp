#include <cmath>

#include <cuspde/errors.hpp>

#include "bench/workloads.hpp"
#include "host/solver/field.hpp"
#include "host/solver/stepper.hpp"

namespace cuspde::bench {
namespace {

std::vector<Replica*> addresses(std::vector<Replica>& replicas) {
  std::vector<Replica*> wave;
  wave.reserve(replicas.size());
  for (Replica& replica : replicas) wave.push_back(&replica);
  return wave;
}

/// Step 0 of the solve, whose targets come from step 1's networks, ready to train.
struct Training {
  Training(Device& device, const Plan& plan, std::vector<Replica>& replicas)
      : scheme(plan),
        members(addresses(replicas)),
        arena(device, static_cast<int>(members.size())),
        stepper(arena, scheme),
        wave(scheme.plan, scheme.design, members, 0) {
    stepper.predict(wave);
  }

  Scheme scheme;
  std::vector<Replica*> members;
  Arena arena;
  Stepper stepper;
  Wave wave;
};

double iteration_flops(const Design& design) {
  const NetworkShape& shape = design.network;
  const double tower = 2.0 * shape.width * (shape.inputs + shape.width);
  const double later_u = tower + 2.0 * shape.width * shape.u_outputs;
  // The default recipe has two targets for each sample, and they may need U's gradient.
  const double targets =
      design.paper ? later_u : 2 * (later_u + (design.uses_z ? design.components * tower : 0));
  return forward_flops(shape, design.batch) + backward_flops(shape, design.batch) + design.batch * targets;
}

}  // namespace

ShortSolve::ShortSolve(Device& device, const Problem& problem, Recipe recipe, const std::vector<int>& paths)
    : plan{.problem = problem,
           .times = {},
           .recipe = recipe,
           .predictor = recipe == Recipe::paper ? Predictor::euler : Predictor::flow,
           .iterations = 10} {
  const std::vector<double>& grid = problem.grid();
  const double step = (problem.is_initial() ? -1 : 1) * (grid[1] - grid[0]) / 2;
  plan.times = {problem.answer_time(), problem.answer_time() + step, problem.answer_time() + 2 * step};
  for (const int path : paths) {
    replicas.push_back(
        {path, 0, NoisePath::sample(problem.noises(), problem.horizon(), plan.seed, path), {}});
  }
  march(device, plan, addresses(replicas));
}

std::vector<double> ShortSolve::answer(std::size_t index) const {
  return FieldReader(plan).at(replicas[index], plan.times[0], plan.problem.centre()).u;
}

Workload iteration_workload(Device& device, ShortSolve& solve, bool small_pool) {
  Plan plan = solve.plan;
  if (!small_pool) plan.iterations.reset();
  const auto training = std::make_shared<Training>(device, plan, solve.replicas);
  const auto run = [training](int passes) {
    const Schedule schedule{.iterations = passes * calls_a_pass, .rate = 1e-3F, .final_rate = 1e-3F};
    const std::vector<double> losses = training->stepper.trainer().train(
        training->wave, std::vector(training->members.size(), schedule), [] {});
    for (const double loss : losses) {
      if (!std::isfinite(loss)) throw SolveError("the loss of the timed training is not finite");
    }
  };
  const double flops = iteration_flops(training->scheme.design) * static_cast<double>(solve.replicas.size());
  return {.name = "iteration", .flops = flops, .result{}, .run = run};
}

}  // namespace cuspde::bench
