#include "bench/short_solve.hpp"

#include "host/solver/march.hpp"
#include "host/solver/result/solution_reader.hpp"

namespace cuspde::bench {

Options short_options(Recipe recipe) {
  // The effort leaves no room for a second pass.
  return {.steps = 2, .recipe = recipe, .iterations = 10, .backend = Backend::cpu, .effort = 1e-3};
}

std::vector<Replica*> addresses(std::vector<Replica>& replicas) {
  std::vector<Replica*> wave;
  wave.reserve(replicas.size());
  for (Replica& replica : replicas) wave.push_back(&replica);
  return wave;
}

ShortSolve::ShortSolve(Device& device, const Problem& problem, Recipe recipe, const std::vector<int>& paths)
    : plan(make_plan(problem, short_options(recipe))) {
  const std::vector<double>& grid = problem.grid();
  const double step = (problem.is_initial() ? -1 : 1) * (grid[1] - grid[0]) / 2;
  plan.times = {problem.answer_time(), problem.answer_time() + step, problem.answer_time() + 2 * step};
  for (const int path : paths) {
    replicas.push_back({path, 0, NoisePath::sample(problem.noises(), problem.horizon(), plan.seed, path)});
  }
  halfway = replicas;
  march(device, plan, addresses(replicas), {.logged = [&](int member, const SharedRecord& entry) {
          if (halfway[member].log.empty()) halfway[member].append(entry);
        }});
}

std::vector<double> ShortSolve::answer(std::size_t index) const {
  return SolutionReader(plan).read(replicas[index], plan.times[0], plan.problem.centre(), false).rows;
}

Plan ShortSolve::timed_plan(bool small_pool) const {
  Plan timed = plan;
  if (!small_pool) timed.iterations.reset();
  return timed;
}

}  // namespace cuspde::bench
