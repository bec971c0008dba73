#include <algorithm>
#include <vector>

#include "host/cuda_api/arrays.hpp"
#include "host/gpu/gpus.hpp"
#include "host/noise/coverage.hpp"
#include "host/solver/paper/formulas.hpp"
#include "host/solver/scheme/jet.hpp"
#include "host/solver/scheme/predictor.hpp"
#include "host/solver/scheme/scheme.hpp"
#include "host/tape/arena.hpp"

namespace cuspde::cuda {
namespace {

Formulas increment_formulas(const paper::StepFormulas& step) {
  const Expr normal = variable("normal", step.design.dim);
  return {step.uniforms, {{normal}}, {{"dW", operation(Op::sqrt, {step.interval.dt}) * normal}}};
}

Problem for_paper(Problem problem) {
  if (const char* part = part_beyond_the_paper(problem.model()))
    throw InputError(std::string("a Step is the paper's, which has no equations with ") + part);
  if (reads_gradient(problem.model()))
    throw InputError("a Step has z and not the gradient, so its driver cannot use `gradient`");
  return problem;
}

Formulas one_result(const paper::StepFormulas& step, const Expr& result) {
  return {.uniforms = step.uniforms, .outputs = {{"result", result}}};
}

Expr predicted(const paper::StepFormulas& step) {
  return NoiseFlow(step.model, Predictor::euler, step.interval.end, step.x)
      .before_corrector(variable("u", step.design.components), step.kick);
}

}  // namespace

struct Step::State {
  State(const Problem& problem, std::span<const NoisePath> paths, int samples, std::uint64_t seed,
        Queue queue)
      : noise(paths.begin(), paths.end()),
        batch{in_range("the number of noise paths", static_cast<int>(noise.size()), 1 << (32 - run_bits)),
              in_range("samples", samples, most_samples)},
        given(for_paper(problem)),
        formulas({.problem = problem,
                  .times = {0, problem.horizon()},
                  .recipe = Recipe::paper,
                  .predictor = Predictor::euler,
                  .batch = samples}),
        device(open_gpu(queue.device, queue.stream)),
        arena(*device, batch.replicas),
        increments(arena, increment_formulas(formulas), samples),
        euler(arena,
              one_result(formulas, euler_step(formulas.model, formulas.interval, formulas.x, formulas.dW)),
              samples),
        data(arena, one_result(formulas, data_jet(formulas.model, formulas.interval.end, formulas.x).u),
             samples),
        predictor(arena, one_result(formulas, predicted(formulas)), samples),
        residual(arena, formulas.residual(), samples),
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

  std::vector<NoisePath> noise;
  Batch batch;
  Problem given;
  paper::StepFormulas formulas;
  int d = formulas.design.dim;
  int k = formulas.design.components;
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
  const bool initial = s.given.is_initial();
  const double earlier = initial ? t_next : t;
  const double later = initial ? t : t_next;
  if (!(0 <= earlier && earlier < later && later <= s.given.horizon())) {
    throw InputError(fmt::format("a step of this problem needs 0 <= {} <= {}, but t is {} and t_next is {}",
                                 initial ? "t_next < t" : "t < t_next", s.given.horizon(), t, t_next));
  }
  std::vector<Numbers> uniforms;
  uniforms.reserve(s.noise.size());
  for (const NoisePath& path : s.noise) uniforms.push_back(s.formulas.clock({t, t_next, 0}, path, nullptr));
  for (Routine* routine : {&s.increments, &s.euler, &s.data, &s.predictor, &s.residual})
    routine->set_uniforms(uniforms);
  s.timed = true;
}

void Step::increments(float* dW) {
  const State& s = *state_;
  s.increments.advance({}, {{"dW", s.array("dW", dW, s.d)}}, {s.schedules});
  s.device->tick(s.schedules, s.batch.replicas, {.samples = static_cast<std::uint32_t>(s.batch.samples)});
}

void Step::euler(float* x_next, const float* x, const float* dW) {
  const State& s = *state_;
  s.euler.evaluate({{"x", s.array("x", x, s.d)}, {"dW", s.array("dW", dW, s.d)}},
                   {{"result", s.array("x_next", x_next, s.d)}});
}

void Step::data(float* u, const float* x) {
  const State& s = *state_;
  s.data.evaluate({{"x", s.array("x", x, s.d)}}, {{"result", s.array("u", u, s.k)}});
}

void Step::predict(float* psi, const float* x_next, const float* u_next) {
  const State& s = *state_;
  s.predictor.evaluate({{"x", s.array("x_next", x_next, s.d)}, {"u", s.array("u_next", u_next, s.k)}},
                       {{"result", s.array("psi", psi, s.k)}});
}

void Step::residual(const Loss& result, const Samples& samples) {
  const State& s = *state_;
  const TapeArguments arguments = s.residual.bind({{"x", s.array("x", samples.x, s.d)},
                                                   {"dW", s.array("dW", samples.dW, s.d)},
                                                   {"u", s.array("u", samples.u, s.k)},
                                                   {"v", s.array("z", samples.z, s.k * s.d)},
                                                   {"target", s.array("psi", samples.psi, s.k)}},
                                                  {{"loss", s.array("loss", result.loss, 1)},
                                                   {"by u", s.array("by_u", result.by_u, s.k)},
                                                   {"by v", s.array("by_z", result.by_z, s.k * s.d)}});
  s.device->residual(s.residual.program(), arguments, {}, s.schedules, 0);
}

}  // namespace cuspde::cuda
