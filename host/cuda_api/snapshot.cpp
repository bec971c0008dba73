// A solution's `Field` on the caller's stream. Each run has one of its own, since their grids may differ.

#include <fmt/core.h>

#include <deque>

#include <cuspde/cuda.hpp>

#include "host/cuda_api/arrays.hpp"
#include "host/gpu/gpus.hpp"
#include "host/solver/result/field.hpp"
#include "host/solver/result/results.hpp"

namespace cuspde::cuda {
namespace {

double checked_time(const Problem& problem, double t) {
  if (!(t >= 0 && t <= problem.horizon())) {
    throw InputError(fmt::format("the time {} is outside the problem's [0, {}]", t, problem.horizon()));
  }
  return t;
}

Formulas mean_formulas(int runs, int components) {
  const Expr all = variable("runs", runs * components);
  Expr total = 0.0;
  for (int run = 0; run < runs; ++run) total = total + slice(all, run * components, components);
  return {.outputs = {{"mean", total / runs}}};
}

}  // namespace

struct Snapshot::State {
  State(const Solution& solution, int path, double t, int count, Queue queue)
      : noise(solution.noise(path)),
        plan(solution.results().job.plans.front()),
        time(checked_time(plan.problem, t)),
        samples(in_range("samples", count, most_samples)),
        device(open_gpu(queue.device, queue.stream)),
        arena(*device, 1),
        mean(arena, mean_formulas(solution.runs(), plan.problem.components()), samples),
        values(arena.take(solution.runs() * plan.problem.components(), samples)) {
    for (const Replica& run : solution.results().runs_of(0, path)) {
      const Instant instant = instant_at(plan, noise, run.steps, time);
      fields.emplace_back(arena, plan, samples, false).set({&instant, 1});
      fields.back().prepare(false);
    }
  }

  NoisePath noise;
  Plan plan;
  double time;
  int samples;
  std::unique_ptr<Device> device;
  Arena arena;
  Routine mean;
  /// [run][component].
  Floats values;
  std::deque<Field> fields;
};

Snapshot::Snapshot(const Solution& solution, int path, double t, int samples, Queue queue)
    : state_(make_state<State>(solution, path, t, samples, queue)) {}

void Snapshot::evaluate(float* u, const float* x) {
  State& s = *state_;
  const int k = s.plan.problem.components();
  const Floats result = dense("u", u, {1, s.samples}, k);
  const ConstFloats points = dense("x", x, {1, s.samples}, s.plan.problem.dim());
  for (int run = 0; run < std::ssize(s.fields); ++run)
    s.fields[run].evaluate(points, s.values.slice_rows(run * k, k), false);
  s.mean.evaluate({{"runs", s.values}}, {{"mean", result}});
}

}  // namespace cuspde::cuda
