#include <deque>
#include <limits>

#include "bench/workloads.hpp"
#include "host/solver/scheme.hpp"
#include "host/tape/arena.hpp"
#include "tests/reference/tensor.hpp"

namespace cuspde::bench {
namespace {

using reference::random_tensor;
using reference::Tensor;

double bytes_of(std::initializer_list<ConstFloats> views) {
  double entries = 0;
  for (const ConstFloats& view : views) entries += 1.0 * view.replicas * view.rows * view.samples;
  return entries * sizeof(float);
}

/// What every kernel's operands hang on.
struct Bench {
  Bench(Device& on, const ShortSolve& solve)
      : device(on),
        scheme(solve.plan),
        replicas(static_cast<int>(solve.replicas.size())),
        arena(device, replicas),
        schedules(device, std::vector<Schedule>(replicas, {.iterations = std::numeric_limits<int>::max(),
                                                           .rate = 1e-3F,
                                                           .final_rate = 1e-3F})),
        nets(device, scheme.design.network, replicas, scheme.design.batch) {}

  Floats random(int rows, int samples, double low, double high) {
    return tensors.emplace_back(random_tensor(device, {replicas, rows, samples}, tensors.size(), low, high))
        .view();
  }

  Device& device;
  Scheme scheme;
  int replicas;
  Arena arena;
  reference::Schedules schedules;
  reference::NetworkOperands nets;
  std::deque<Tensor<float>> tensors;
  std::deque<Routine> routines;
};

Workload workload(const std::shared_ptr<Bench>& bench, Workload work, const std::function<void()>& call,
                  const std::vector<const Tensor<float>*>& results) {
  work.result = [bench, call, results] {
    call();
    std::vector<double> values;
    for (const Tensor<float>* tensor : results) {
      const std::vector<double> part = tensor->values();
      values.insert(values.end(), part.begin(), part.end());
    }
    return values;
  };
  const std::shared_ptr<Loop> loop = bench->device.record([call] {
    for (int index = 0; index < calls_a_pass; ++index) call();
  });
  work.run = [bench, loop](int passes) { loop->run(passes); };
  return work;
}

using TapeKernel = std::function<void(Program&, const TapeArguments&)>;

Workload tape_workload(const std::shared_ptr<Bench>& bench, const ShortSolve& solve, const char* name,
                       const Formulas& formulas, const TapeKernel& kernel) {
  const int batch = bench->scheme.design.batch;
  Routine& routine = bench->routines.emplace_back(bench->arena, formulas, batch);
  std::vector<std::vector<double>> clocks;
  clocks.reserve(solve.replicas.size());
  std::vector<Uniforms> uniforms;
  for (const Replica& replica : solve.replicas) {
    clocks.push_back(clock_values(solve.plan, replica.noise, 0));
    uniforms.push_back({clocks.back(), replica.steps[0].numbers, replica.steps[1].numbers});
  }
  routine.set_uniforms(uniforms);

  TapeArguments arguments = routine.bind({}, {});
  double bytes = 0;
  for (std::size_t slot = 0; slot < formulas.inputs.size(); ++slot) {
    int rows = 0;
    for (const Expr& input : formulas.inputs[slot]) rows += input.length();
    // Positive, for formulas that take a root or a logarithm.
    arguments.inputs[slot] = bench->random(rows, batch, 0.01, 0.2);
    bytes += bytes_of({arguments.inputs[slot]});
  }
  std::vector<const Tensor<float>*> results;
  for (std::size_t slot = 0; slot < formulas.outputs.size(); ++slot) {
    arguments.outputs[slot] = bench->random(formulas.outputs[slot].length(), batch, 0, 0);
    bytes += bytes_of({arguments.outputs[slot]});
    results.push_back(&bench->tensors.back());
  }
  return workload(
      bench, {.name = name, .bytes = bytes, .result{}, .run{}},
      [&routine, kernel, arguments] { kernel(routine.program(), arguments); }, results);
}

void add_network_workloads(const std::shared_ptr<Bench>& bench, std::vector<Workload>& all) {
  Device& device = bench->device;
  const reference::NetworkOperands& nets = bench->nets;
  const NetworkPass pass = nets.pass();
  const int batch = pass.input.samples;
  const double shared =
      bytes_of({pass.weights, pass.input, pass.hidden, pass.slope, pass.normalised, pass.u, pass.v});
  const auto add = [&](const char* name, double flops, double bytes, const std::function<void()>& call,
                       const std::vector<const Tensor<float>*>& results) {
    all.push_back(workload(bench, {name, flops * bench->replicas, bytes, {}, {}}, call, results));
  };

  add("forward", forward_flops(nets.shape, batch), shared, [&device, pass] { device.forward(pass); },
      {&nets.u, &nets.v});
  add("backward", backward_flops(nets.shape, batch), shared + bytes_of({pass.delta, nets.gradient.view()}),
      [&device, &nets, pass] {
        device.backward(pass, nets.u_gradient.view(), nets.v_gradient.view(), nets.gradient.view());
      },
      {&nets.gradient});
  if (!nets.shape.batch_norm) {
    const Floats by_input = bench->random(nets.shape.inputs, batch, 0, 0);
    const double weights = 1.0 * nets.shape.width * (nets.shape.width + nets.shape.inputs);
    add("input_gradient", 2 * weights * batch,
        bytes_of({by_input, pass.slope}) + weights * sizeof(float) * bench->replicas,
        [&device, pass, by_input] { device.input_gradient(pass, 0, by_input); }, {&bench->tensors.back()});
  }

  const auto vector = [&](double low, double high) { return bench->random(1, nets.shape.size(), low, high); };
  const Floats weights = vector(-0.01, 0.01);
  const Tensor<float>* updated = &bench->tensors.back();
  const Optimiser optimiser{weights, vector(-1, 1), vector(-1, 1), vector(0.001, 0.01)};
  add("adam", 0, 7 * bytes_of({weights}),
      [&device, optimiser, schedules = bench->schedules.data()] { device.adam(optimiser, schedules, 0); },
      {updated});
}

}  // namespace

double forward_flops(const NetworkShape& shape, int samples) { return 2.0 * samples * shape.bias(0); }

/// Each product comes twice, but for the first layer, whose inputs need no gradient.
double backward_flops(const NetworkShape& shape, int samples) {
  return 2 * forward_flops(shape, samples) - 2.0 * samples * shape.second(0);
}

std::vector<Workload> kernel_workloads(Device& device, const ShortSolve& solve) {
  const auto bench = std::make_shared<Bench>(device, solve);
  const Scheme& scheme = bench->scheme;
  const Schedule* schedules = bench->schedules.data();
  const Floats total = bench->random(1, scheme.design.batch, 0, 0);
  std::vector<Workload> all{
      tape_workload(bench, solve, "advance", sample_formulas(scheme, !scheme.design.paper),
                    [&device, schedules](Program& program, const TapeArguments& arguments) {
                      device.advance(program, arguments, {schedules});
                    }),
      tape_workload(bench, solve, "evaluate", target_formulas(scheme, false),
                    [&device](Program& program, const TapeArguments& arguments) {
                      device.evaluate(program, arguments);
                    }),
      tape_workload(bench, solve, "residual", residual_formulas(scheme),
                    [&device, total, schedules](Program& program, const TapeArguments& arguments) {
                      device.residual(program, arguments, total, schedules, 0);
                    })};
  add_network_workloads(bench, all);
  return all;
}

}  // namespace cuspde::bench
