#include "bench/operands.hpp"
#include "host/solver/scheme/transition.hpp"
#include "host/solver/training/trainer.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde::bench {
namespace {

// The operations of matrix products, for one replica.

/// The gradient by the inputs takes as many.
double pass_flops(const Design& design) { return 2.0 * design.batch * design.network.weight_count(); }

/// Both passes, the tangent through the hidden layers, the errors' way back, and two products for each
/// matrix.
double gradient_flops(const Design& design) {
  const Architecture& network = design.network;
  const double hidden = network.weight_count() - network.outputs * (network.widths.back() + network.skipped);
  const double back = hidden - network.widths[0] * network.inputs + network.outputs * network.widths.back();
  return 4 * pass_flops(design) + 2.0 * design.batch * (hidden + back);
}

/// Into the bases and out again. The covariances, which few iterations add to, are not counted.
double rotation_flops(const Design& design) {
  double flops = 0;
  for (const auto& [name, rows, columns] : design.network.parts()) {
    for (const int side : {rows, columns}) {
      if (side > 1 && side <= tuning.most_rotated) flops += 4.0 * side * rows * columns;
    }
  }
  return flops;
}

/// The answer's step of the short solve, ready to train on from its weights.
struct DefaultTraining : Operands {
  DefaultTraining(Device& on, const ShortSolve& solve, bool small_pool)
      : Operands(on, solve.size()),
        plan(solve.timed_plan(small_pool)),
        scheme(plan.problem.model(), plan.problem.horizon()),
        design(plan, scheme, {.times = plan.times}),
        samples(take_samples(solve)),
        trainer(arena, plan, design, samples) {
    for (const Replica& replica : solve.replicas) {
      Numbers& numbers = wave.records.emplace_back(*replica.steps[0]).numbers;
      for (int i = 0; i < scheme.dim; ++i)
        numbers["training/spread"].push_back(1 / numbers.at("scaling")[scheme.dim + i]);
      numbers["training/lambda"] = numbers["training/weight"] = {1};
      numbers["training/bound"] = {3};
    }
    trainer.load(wave);
  }

  /// Random ones, of the sizes that the step's own have. Their values do not bear on the time.
  Floats take_samples(const ShortSolve& solve) {
    const SampleRows rows{scheme.dim, scheme.components};
    const Floats view = arena.take(rows.count(), design.points);
    const std::vector<double> shares = reference::random_numbers(Arena::elements(view), 0, 0, 1);
    std::vector<float> values(shares.begin(), shares.end());
    for (int replica = 0; replica < solve.size(); ++replica) {
      const Numbers& own = solve.replicas[replica].steps[0]->numbers;
      const auto spread = [&](int row, double low, double high) {
        for (float& value : std::span(Arena::mirror(view, values).row(replica, row), view.samples)) {
          value = static_cast<float>(std::lerp(low, high, value));
        }
      };
      for (int i = 0; i < rows.dim; ++i) {
        spread(i, own.at("x_low")[i], own.at("x_high")[i]);
        spread(rows.gradient() + i, 0, own.at("u_scale")[0]);
      }
      for (int j = 0; j < rows.components; ++j) {
        spread(rows.target() + j, own.at("u_offset")[j], own.at("u_offset")[j] + own.at("u_scale")[j]);
        spread(rows.seed() + j, j == 0 ? 1 : 0, j == 0 ? 1 : 0);
      }
    }
    arena.upload(view, values);
    return view;
  }

  Plan plan;
  Scheme scheme;
  Design design;
  Floats samples;
  Trainer trainer;
  Wave wave{plan, {}, {}};
};

/// The parts of an iteration, each with buffers of its own.
struct DefaultOperands : DefaultTraining {
  DefaultOperands(Device& on, const ShortSolve& solve)
      : DefaultTraining(on, solve, true),
        corrector(scheme, {}),
        transition(arena, corrector, {.samples = design.batch}),
        network(arena, plan.features[design.network.features], design.network, design.batch, true),
        soap(arena, take_zero_weights()) {
    transition.set_substeps(std::vector(solve.size(), Substeps{plan.times[0], plan.times[1]}));
    std::vector<const Record*> records;
    for (const Record& record : wave.records) records.push_back(&record);
    network.load(records);
    soap.restart();
    for (std::size_t index = 0; index < stepped.size(); ++index) {
      const Weights& like = wave.records[0].weights.at(design.network.parts()[index].name);
      upload_weights(arena, soap.gradient(index), std::vector(solve.size(), &like));
    }
    // This gives the trainer its schedules, and leaves its weights alone.
    trainer.run(std::vector(solve.size(), Schedule{.iterations = endless.iterations}), 1);
  }

  const std::vector<Floats>& take_zero_weights() {
    for (const Floats& matrix : network.matrices)
      stepped.push_back(arena.take_cleared(matrix.rows, matrix.samples));
    return stepped;
  }

  Corrector corrector;
  Transition transition;
  Network network;
  std::vector<Floats> stepped;
  Soap soap;
};

std::vector<Workload> default_kernels(Device& device, const ShortSolve& solve) {
  const auto operands = std::make_shared<DefaultOperands>(device, solve);
  DefaultOperands& own = *operands;
  const Design& design = own.design;
  std::vector<Workload> all;
  const auto add = [&](const char* name, double flops, double bytes, const std::function<void()>& call,
                       const std::vector<ConstFloats>& results) {
    all.push_back(repeated(operands, {name, flops * solve.size(), bytes}, call, results));
  };

  const Floats x = own.samples.slice_rows(0, own.scheme.dim).slice_samples(0, design.batch);
  const Floats control = own.random(std::max(own.corrector.control_rows(), 1), design.batch, -1, 1);
  const Floats end = own.random(own.scheme.dim, design.batch, 0, 0);
  add("advance", 0, bytes_of({x, end}),
      [&own, x, control, end] {
        own.transition.draw({own.schedules.data()});
        own.transition.walk(own.transition.plain_path(), x, control, end);
      },
      {end});

  const Floats matrix = own.network.matrices[1];
  const Floats units = own.random(matrix.samples, design.batch, -1, 1);
  const Floats product = own.random(matrix.rows, design.batch, 0, 0);
  add("multiply", 2.0 * matrix.rows * matrix.samples * design.batch, bytes_of({matrix, units, product}),
      [&device, matrix, units, product] { device.multiply(product, {matrix}, {units}, Into::replace); },
      {product});

  add("forward", pass_flops(design), 0, [&own, x] { own.network.forward(x, true); }, {own.network.output});
  const Floats seed = own.random(design.network.outputs, design.batch, -1, 1);
  add("input_gradient", pass_flops(design), 0, [&own, seed] { own.network.pull_back(seed); },
      {own.network.by_top});

  std::vector<ConstFloats> gradients;
  gradients.reserve(own.stepped.size());
  for (std::size_t index = 0; index < own.stepped.size(); ++index)
    gradients.emplace_back(own.trainer.optimiser().gradient(index));
  add("loss_gradient", gradient_flops(design), 0, [&own] { own.trainer.queue_gradient(); }, gradients);
  add("soap", rotation_flops(design), 0, [&own] { own.soap.step(own.schedules.data()); },
      {own.stepped.begin(), own.stepped.end()});
  return all;
}

/// Without its samples and targets, which a step makes once for all its iterations.
Workload default_iteration(Device& device, const ShortSolve& solve, bool small_pool) {
  const auto training = std::make_shared<DefaultTraining>(device, solve, small_pool);
  const auto run = [training](int passes) {
    check_losses(training->trainer.run(std::vector(training->wave.records.size(), endless),
                                       passes * calls_a_pass / Trainer::pass_iterations));
  };
  const double flops = gradient_flops(training->design) + rotation_flops(training->design);
  return {.name = "iteration", .flops = flops * solve.size(), .run = run};
}

RecipeBench::Sizes default_sizes(const Plan& plan) {
  const Design design(plan, Scheme(plan.problem.model(), plan.problem.horizon()), {.times = plan.times});
  return {design.network.widths[0], design.batch};
}

}  // namespace

const RecipeBench default_recipe{default_sizes, default_kernels, default_iteration};

}  // namespace cuspde::bench
