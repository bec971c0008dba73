#include "bench/operands.hpp"
#include "host/solver/paper/stepper.hpp"

namespace cuspde::bench {
namespace {

/// The operations of both networks' matrix products on one replica's batch.
double forward_flops(const NetworkShape& shape, int samples) { return 2.0 * samples * shape.bias(0); }

/// Each product comes twice, but for the first layer, whose inputs need no gradient.
double backward_flops(const NetworkShape& shape, int samples) {
  return 2 * forward_flops(shape, samples) - 2.0 * samples * shape.second(0);
}

struct PaperOperands : Operands {
  PaperOperands(Device& on, const ShortSolve& solve)
      : Operands(on, solve.size()),
        step(solve.plan),
        nets(on, step.design.network, solve.size(), step.design.batch) {
    for (const Replica& replica : solve.replicas) {
      const Record& own = *replica.steps[0];
      uniforms.push_back(step.clock(own.segment(), replica.noise, replica.steps[1].get()));
      std::copy_n(own.numbers.at("scaling").begin(), step.design.dim,
                  std::back_inserter(uniforms.back()["mean"]));
    }
  }

  paper::StepFormulas step;
  reference::NetworkOperands nets;
  std::vector<Numbers> uniforms;
  std::deque<Routine> routines;
};

using TapeKernel = std::function<void(Program&, const TapeArguments&)>;

Workload tape_workload(const std::shared_ptr<PaperOperands>& operands, const char* name,
                       const Formulas& formulas, const TapeKernel& kernel) {
  const int batch = operands->step.design.batch;
  Routine& routine = operands->routines.emplace_back(operands->arena, formulas, batch);
  routine.set_uniforms(operands->uniforms);

  double bytes = 0;
  // Empty if the tape has no such argument.
  const auto take = [&](const std::vector<Port>& ports, const char* wanted) {
    const auto port = std::ranges::find(ports, wanted, &Port::name);
    // Positive, for formulas that take a root or a logarithm.
    const Floats view = port == ports.end() ? Floats{} : operands->random(port->rows, batch, 0.01, 0.2);
    bytes += bytes_of({view});
    return std::pair(std::string_view(wanted), view);
  };
  const auto in = [&](const char* port) { return take(routine.lowered().inputs, port); };
  const auto out = [&](const char* port) { return take(routine.lowered().outputs, port); };
  const TapeArguments arguments =
      routine.bind({in("x"), in("dW"), in("u"), in("v"), in("target")},
                   {out("x"), out("dW"), out("features"), out("next"), out("next features"), out("targets"),
                    out("loss"), out("by u"), out("by v")});
  const std::vector<ConstFloats> results(std::begin(arguments.outputs),
                                         std::begin(arguments.outputs) + std::ssize(formulas.outputs));
  return repeated(
      operands, {.name = name, .bytes = bytes},
      [&routine, kernel, arguments] { kernel(routine.program(), arguments); }, results);
}

void add_network_workloads(const std::shared_ptr<PaperOperands>& operands, std::vector<Workload>& all) {
  Device& device = operands->device;
  const reference::NetworkOperands& nets = operands->nets;
  const NetworkPass pass = nets.pass();
  const int batch = pass.input.samples;
  const double shared =
      bytes_of({pass.weights, pass.input, pass.hidden, pass.slope, pass.normalised, pass.u, pass.v});
  const auto add = [&](const char* name, double flops, double bytes, const std::function<void()>& call,
                       const std::vector<ConstFloats>& results) {
    all.push_back(repeated(operands, {name, flops * operands->arena.replicas(), bytes}, call, results));
  };

  add("forward", forward_flops(nets.shape, batch), shared, [&device, pass] { device.forward(pass); },
      {pass.u, pass.v});
  add("backward", backward_flops(nets.shape, batch), shared + bytes_of({pass.delta, nets.gradient.view()}),
      [&device, &nets, pass] {
        device.backward(pass, nets.u_gradient.view(), nets.v_gradient.view(), nets.gradient.view());
      },
      {nets.gradient.view()});

  const auto vector = [&](double low, double high) {
    return operands->random(1, nets.shape.size(), low, high);
  };
  const Optimiser optimiser{vector(-0.01, 0.01), vector(-1, 1), vector(-1, 1), vector(0.001, 0.01)};
  add("adam", 0, 7 * bytes_of({optimiser.weights}),
      [&device, optimiser, schedules = operands->schedules.data()] { device.adam(optimiser, schedules, 0); },
      {optimiser.weights});
}

std::vector<Workload> paper_kernels(Device& device, const ShortSolve& solve) {
  const auto operands = std::make_shared<PaperOperands>(device, solve);
  const paper::StepFormulas& step = operands->step;
  const Schedule* schedules = operands->schedules.data();
  const Floats total = operands->random(1, step.design.batch, 0, 0);
  std::vector<Workload> all{
      tape_workload(operands, "advance", step.sample(false),
                    [&device, schedules](Program& program, const TapeArguments& arguments) {
                      device.advance(program, arguments, {schedules});
                    }),
      tape_workload(operands, "evaluate", step.target(false),
                    [&device](Program& program, const TapeArguments& arguments) {
                      device.evaluate(program, arguments);
                    }),
      tape_workload(operands, "residual", step.residual(),
                    [&device, total, schedules](Program& program, const TapeArguments& arguments) {
                      device.residual(program, arguments, total, schedules, 0);
                    })};
  add_network_workloads(operands, all);
  return all;
}

/// Step 0 of the solve, whose targets come from step 1's networks, ready to train.
struct PaperTraining {
  PaperTraining(Device& device, const ShortSolve& solve, bool small_pool)
      : plan(solve.timed_plan(small_pool)),
        replicas(solve.halfway),
        members(addresses(replicas)),
        efforts(replicas.size(), {.times = plan.times}),
        arena(device, solve.size()),
        stepper(arena, plan, plan.steps()) {
    stepper.predict(wave, [] {});
  }

  Plan plan;
  std::vector<Replica> replicas;
  std::vector<Replica*> members;
  std::vector<Effort> efforts;
  Arena arena;
  paper::PaperStepper stepper;
  Wave wave{plan, members, efforts, 0};
};

/// With its samples and targets.
Workload paper_iteration(Device& device, const ShortSolve& solve, bool small_pool) {
  const auto training = std::make_shared<PaperTraining>(device, solve, small_pool);
  const auto run = [training](int passes) {
    const std::vector<paper::Plateau> rates(training->members.size());
    check_losses(training->stepper.trainer().train(training->wave, passes * calls_a_pass, rates, [] {}));
  };
  const paper::Design design(solve.plan);
  const NetworkShape& shape = design.network;
  const double later_u = 2.0 * design.batch * shape.width * (shape.inputs + shape.width + shape.u_outputs);
  const double flops = forward_flops(shape, design.batch) + backward_flops(shape, design.batch) + later_u;
  return {.name = "iteration", .flops = flops * solve.size(), .run = run};
}

RecipeBench::Sizes paper_sizes(const Plan& plan) {
  const paper::Design design(plan);
  return {design.network.width, design.batch};
}

}  // namespace

const RecipeBench paper_recipe{paper_sizes, paper_kernels, paper_iteration};

}  // namespace cuspde::bench
