#include <algorithm>
#include <vector>

#include "host/cuda_api/arrays.hpp"
#include "host/gpu/gpus.hpp"
#include "host/noise/coverage.hpp"
#include "host/solver/arena.hpp"
#include "host/solver/predictor.hpp"
#include "host/solver/scheme.hpp"

namespace cuspde::cuda {
namespace {

Formulas increment_formulas(const Scheme& scheme) {
  const Expr normal = variable("normal", scheme.design.dim);
  return {scheme.uniforms(), {}, {{normal}}, {operation(Op::sqrt, {scheme.interval.dt}) * normal}};
}

Formulas euler_formulas(const Scheme& scheme) {
  const Expr dW = variable("dW", scheme.design.dim);
  return {
      scheme.uniforms(), {{scheme.x}, {dW}}, {}, {euler_step(scheme.model, scheme.interval, scheme.x, dW)}};
}

Formulas data_formulas(const Scheme& scheme) {
  return {scheme.uniforms(), {{scheme.x}}, {}, {data_jet(scheme.model, scheme.interval.end, scheme.x).u}};
}

Formulas predictor_formulas(const Scheme& scheme) {
  const Expr u = variable("u", scheme.design.components);
  const NoiseFlow flow(scheme.model, Predictor::euler, scheme.interval.end, scheme.x);
  return {scheme.uniforms(), {{scheme.x}, {u}}, {}, {flow.before_corrector(u, scheme.kick)}};
}

/// The solver's, with dW in the slot of the features, which the paper's residual does not read.
Formulas separate_residual_formulas(const Scheme& scheme) {
  Formulas formulas = residual_formulas(scheme);
  formulas.inputs[1] = {formulas.inputs[0].back()};
  formulas.inputs[0].pop_back();
  return formulas;
}

}  // namespace

struct Step::State {
  State(const Problem& problem, std::span<const NoisePath> paths, int samples, std::uint64_t seed,
        Queue queue)
      : noise(paths.begin(), paths.end()),
        batch{in_range("the number of noise paths", static_cast<int>(noise.size()), 1 << (32 - run_bits)),
              in_range("samples", samples, most_samples)},
        scheme({.problem = problem,
                .times = {0, problem.horizon()},
                .recipe = Recipe::paper,
                .predictor = Predictor::euler,
                .batch = samples}),
        device(open_gpu(queue.device, queue.stream)),
        arena(*device, batch.replicas),
        increments(arena, increment_formulas(scheme), samples),
        euler(arena, euler_formulas(scheme), samples),
        data(arena, data_formulas(scheme), samples),
        predictor(arena, predictor_formulas(scheme), samples),
        residual(arena, separate_residual_formulas(scheme), samples),
        schedules(arena.take_schedules()) {
    std::vector<Schedule> streams(batch.replicas);
    for (int replica = 0; replica < batch.replicas; ++replica) {
      check_against_grid(noise[replica], {0, problem.horizon()}, problem.noises());
      streams[replica].random = random_stream(seed, Purpose::user, replica, 0, 0);
    }
    arena.upload(schedules, streams);
  }

  template <class T>
  View<T> array(const char* name, T* pointer, int rows) const {
    if (!timed) throw InputError("call set_times before a step's kernels");
    return dense(name, pointer, batch, rows);
  }

  void evaluate(const Routine& routine, std::initializer_list<ConstFloats> inputs, Floats output) const {
    device->evaluate(routine.program(), routine.bind(inputs, {output}));
  }

  std::vector<NoisePath> noise;
  Batch batch;
  Scheme scheme;
  int d = scheme.design.dim;
  int k = scheme.design.components;
  std::unique_ptr<Device> device;
  Arena arena;
  Routine increments;
  Routine euler;
  Routine data;
  Routine predictor;
  Routine residual;
  /// They have no iterations, so the residual kernel keeps no total.
  Schedule* schedules;
  bool timed = false;
};

Step::Step(const Problem& problem, std::span<const NoisePath> noise, int samples, std::uint64_t seed,
           Queue queue)
    : state_(make_state<State>(problem, noise, samples, seed, queue)) {}

void Step::set_times(double t, double t_next) {
  State& s = *state_;
  Plan plan = s.scheme.plan;
  const bool initial = plan.problem.is_initial();
  const double earlier = initial ? t_next : t;
  const double later = initial ? t : t_next;
  if (!(0 <= earlier && earlier < later && later <= plan.problem.horizon())) {
    throw InputError(fmt::format("a step of this problem needs 0 <= {} <= {}, but t is {} and t_next is {}",
                                 initial ? "t_next < t" : "t < t_next", plan.problem.horizon(), t, t_next));
  }
  plan.times = {t, t_next};

  // In this frame the networks' outputs are u and z themselves.
  const Ledger ledger(s.scheme.design);
  StepRecord frame{{}, std::vector<double>(ledger.size())};
  for (const Entry scale : {Entry::u_scale, Entry::z_scale}) std::ranges::fill(ledger(frame, scale), 1);
  std::vector<std::vector<double>> clocks(s.noise.size());
  std::vector<Uniforms> uniforms(s.noise.size());
  for (std::size_t replica = 0; replica < clocks.size(); ++replica) {
    clocks[replica] = clock_values(plan, s.noise[replica], 0);
    uniforms[replica] = {clocks[replica], frame.numbers, frame.numbers};
  }
  for (Routine* routine : {&s.increments, &s.euler, &s.data, &s.predictor, &s.residual})
    routine->set_uniforms(uniforms);
  s.timed = true;
}

void Step::increments(float* dW) {
  const State& s = *state_;
  s.device->advance(s.increments.program(), s.increments.bind({}, {s.array("dW", dW, s.d)}), {s.schedules});
  s.device->tick(s.schedules, s.batch.replicas, {.samples = static_cast<std::uint32_t>(s.batch.samples)});
}

void Step::euler(float* x_next, const float* x, const float* dW) {
  const State& s = *state_;
  s.evaluate(s.euler, {s.array("x", x, s.d), s.array("dW", dW, s.d)}, s.array("x_next", x_next, s.d));
}

void Step::data(float* u, const float* x) {
  const State& s = *state_;
  s.evaluate(s.data, {s.array("x", x, s.d)}, s.array("u", u, s.k));
}

void Step::predict(float* psi, const float* x_next, const float* u_next) {
  const State& s = *state_;
  s.evaluate(s.predictor, {s.array("x_next", x_next, s.d), s.array("u_next", u_next, s.k)},
             s.array("psi", psi, s.k));
}

void Step::residual(const Loss& result, const Samples& samples) {
  const State& s = *state_;
  const TapeArguments arguments = s.residual.bind(
      {s.array("x", samples.x, s.d), s.array("dW", samples.dW, s.d), s.array("u", samples.u, s.k),
       s.array("z", samples.z, s.k * s.d), s.array("psi", samples.psi, s.k)},
      {s.array("loss", result.loss, 1), s.array("by_u", result.by_u, s.k),
       s.array("by_z", result.by_z, s.k * s.d)});
  s.device->residual(s.residual.program(), arguments, {}, s.schedules, 0);
}

}  // namespace cuspde::cuda
