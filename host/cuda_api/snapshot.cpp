// FieldReader's u, as tapes. Each run is a replica.

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "host/cuda_api/arrays.hpp"
#include "host/gpu/gpus.hpp"
#include "host/solver/arena.hpp"
#include "host/solver/kick.hpp"
#include "host/solver/predictor.hpp"
#include "host/solver/scheme.hpp"
#include "host/solver/weights.hpp"
#include "host/storage/results.hpp"

namespace cuspde::cuda {

/// Where a time lies on the grid.
struct Instant {
  double t;
  int step;
  /// 1 at the step's own node, and 0 at the later step's. It is 0 only at the data.
  double share;
};

namespace {

Instant locate(const Plan& plan, double t) {
  if (!(t >= 0 && t <= plan.problem.horizon())) {
    throw InputError(fmt::format("the time {} is outside the problem's [0, {}]", t, plan.problem.horizon()));
  }
  const double rounding = 1e-12 * plan.problem.horizon();
  for (int step = 0; step < plan.steps(); ++step) {
    if (std::abs(t - plan.times[step]) <= rounding) return {plan.times[step], step, 1};
    const double share = (t - plan.times[step + 1]) / (plan.times[step] - plan.times[step + 1]);
    if (share > 0 && std::abs(t - plan.times[step + 1]) > rounding) return {t, step, share};
  }
  return {plan.times.back(), plan.steps() - 1, 0};
}

/// Inputs: x; this step's features and U's outputs; the later step's.
Formulas value_formulas(const Scheme& scheme, const NoisePath& noise, const Instant& at) {
  const Plan& plan = scheme.plan;
  const NetworkOutputs later_outputs(scheme.design, "later");
  const Expr later_features = variable("later features", scheme.features.length());
  const NoiseFlow now(scheme.model, plan.predictor, at.t, scheme.x);
  const Expr corrected = scheme.frame.finished_u(scheme.outputs, scheme.features);
  Expr u = data_jet(scheme.model, scheme.interval.end, scheme.x).u;
  if (at.share == 1) {
    u = now.after_corrector(corrected, constant(step_kicks(plan, noise, at.step).after));
  } else if (at.share > 0) {
    const NoiseFlow end(scheme.model, plan.predictor, scheme.interval.end, scheme.x);
    if (at.step + 1 < plan.steps()) {
      u = end.after_corrector(scheme.later_frame.finished_u(later_outputs, later_features),
                              scheme.later_kick);
    }
    u = (1 - at.share) * end.before_corrector(u, scheme.kick) + at.share * corrected;
    const Expr rest = constant(kick_to(plan, noise, at.step, at.t));
    u = plan.predictor == Predictor::flow ? now.after_corrector(u, rest) : now.before_corrector(u, rest);
  }
  return {scheme.uniforms(),
          {{scheme.x}, {scheme.features}, {scheme.outputs.u}, {later_features}, {later_outputs.u}},
          {},
          {u}};
}

Formulas mean_formulas(int runs, int components) {
  const Expr all = variable("runs", runs * components);
  Expr total = 0.0;
  for (int run = 0; run < runs; ++run) total = total + slice(all, run * components, components);
  return {.inputs = {{all}}, .outputs = {total / runs}};
}

}  // namespace

/// One step's U, from the features on.
struct Tower {
  Tower(Arena& arena, const Scheme& scheme, const Frame& frame, std::span<const Replica> runs, int step,
        int samples)
      : features(arena, {scheme.uniforms(), {{scheme.x}}, {}, {frame.features(scheme.x)}}, samples),
        input(arena.take(scheme.design.network.inputs, samples)),
        pass(arena.take_pass(scheme.design.plain_network(), samples, false)) {
    const Floats weights = arena.take(1, pass.shape.size());
    arena.upload_vectors(
        weights, [&](int run) { return finished_weights(scheme.design, runs[run].steps[step].weights); });
    pass.weights = weights;
    pass.input = input;
    pass.u = arena.take(pass.shape.u_outputs, samples);
  }

  Routine features;
  Floats input;
  NetworkPass pass;
};

struct Snapshot::State {
  State(const Solution& solution, int path, double t, int count, Queue queue)
      : noise(solution.noise(path)),
        scheme(solution.results().job.plans.front()),
        at(locate(scheme.plan, t)),
        samples(in_range("samples", count, most_samples)),
        device(open_gpu(queue.device, queue.stream)),
        arena(*device, solution.runs()),
        single(*device, 1),
        value(arena, value_formulas(scheme, noise, at), samples),
        mean(single, mean_formulas(solution.runs(), scheme.design.components), samples),
        values(arena.take(scheme.design.components, samples)) {
    const std::span<const Replica> runs = solution.results().runs_of(0, path);
    const int later_step = std::min(at.step + 1, scheme.plan.steps() - 1);
    const std::vector<double> clock = clock_values(scheme.plan, noise, at.step);
    std::vector<Uniforms> uniforms;
    for (const Replica& run : runs)
      uniforms.push_back({clock, run.steps[at.step].numbers, run.steps[later_step].numbers});
    value.set_uniforms(uniforms);
    mean.set_uniforms(std::vector<Uniforms>(1));
    if (at.share > 0)
      own.emplace(arena, scheme, scheme.frame, runs, at.step, samples).features.set_uniforms(uniforms);
    if (at.share < 1 && later_step > at.step) {
      later.emplace(arena, scheme, scheme.later_frame, runs, later_step, samples)
          .features.set_uniforms(uniforms);
    }
  }

  /// An empty pass for a tower that this time does not need.
  [[nodiscard]] NetworkPass run(const std::optional<Tower>& tower, ConstFloats x) const {
    if (!tower) return {};
    device->evaluate(tower->features.program(), tower->features.bind({x}, {tower->input}));
    device->forward(tower->pass);
    return tower->pass;
  }

  NoisePath noise;
  Scheme scheme;
  Instant at;
  int samples;
  std::unique_ptr<Device> device;
  Arena arena;
  Arena single;
  Routine value;
  Routine mean;
  Floats values;
  std::optional<Tower> own;
  std::optional<Tower> later;
};

Snapshot::Snapshot(const Solution& solution, int path, double t, int samples, Queue queue)
    : state_(make_state<State>(solution, path, t, samples, queue)) {}

void Snapshot::evaluate(float* u, const float* x) {
  const State& s = *state_;
  const Floats result = dense("u", u, {1, s.samples}, s.values.rows);
  // Every run reads the same points.
  ConstFloats points = dense("x", x, {s.values.replicas, s.samples}, s.scheme.design.dim);
  points.replica_stride = 0;
  const NetworkPass own = s.run(s.own, points);
  const NetworkPass later = s.run(s.later, points);
  s.device->evaluate(s.value.program(),
                     s.value.bind({points, own.input, own.u, later.input, later.u}, {s.values}));
  const ConstFloats stacked{s.values.data, 1, s.values.replicas * s.values.rows,
                            s.samples,     0, s.values.row_stride};
  s.device->evaluate(s.mean.program(), s.mean.bind({stacked}, {result}));
}

}  // namespace cuspde::cuda
