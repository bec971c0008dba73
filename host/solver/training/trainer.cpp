#include "host/solver/training/trainer.hpp"

#include <algorithm>
#include <numeric>

#include "host/formula/derivative.hpp"
#include "host/solver/failure.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// In units of u's scale. One wild sample would otherwise fill Adam's second moments for many steps.
constexpr double largest_pull = 10;
constexpr int passes_between_polls = 8;

Formulas loss_formulas(const Network& network, SampleRows rows, int batch) {
  const Sample sample(rows);
  const Expr offset = variable("u_offset", rows.components);
  const Expr scale = variable("u_scale", rows.components);
  const Expr spread = variable("training/spread", rows.dim);
  const Expr lambda = variable("training/lambda");
  const Expr bound = variable("training/bound");

  const Expr residual = network.value() - (sample.target - offset) / scale;
  const Expr slope_residual = (network.gradient() - sample.gradient / dot(sample.seed, scale)) * spread;
  // A derivative along a path has heavy tails where a coefficient is steep.
  const Expr square = dot(slope_residual, slope_residual);
  const Expr bounded = operation(Op::min, {1.0, bound / operation(Op::sqrt, {square + 1e-20})});
  const Expr mean_weight = variable("training/weight");
  const Expr weight = sample.weight / mean_weight;
  const Expr share = weight / batch;
  const Expr pull = share * clip(residual, -largest_pull, largest_pull);
  const Expr direction = share * lambda * bounded * (spread * slope_residual);

  const Expr probe = variable("probe", network.shape.skipped);
  const Expr tangent =
      substitute(gradient(dot(network.pulled_back(probe), direction), probe), {{probe, 0.0}});
  Formulas formulas{.uniforms = {network.inputs.scaling, offset, scale, spread, lambda, bound, mean_weight},
                    .outputs = {{"loss", weight * (dot(residual, residual) + lambda * bounded * square)},
                                {"residuals", pull},
                                {"tangent", tangent}}};
  if (const Architecture& shape = network.shape; shape.square > 0) {
    // The square's gradient is a xi' + xi a'.
    const Expr xi =
        slice(variable("top", network.top.rows), shape.widths.back() + shape.linear_at, shape.square);
    formulas.outputs.push_back(
        {"square factor", 0.25 * pull * xi + 0.5 * slice(tangent, shape.linear_at, shape.square)});
  }
  return formulas;
}

Formulas error_formulas(int width) {
  const auto input = [&](const char* name) { return variable(name, width); };
  // tanh'' = -2 tanh tanh'
  const Expr bend = 2.0 * input("by units") * input("units") * input("argument");
  return {.outputs = {{"error", (input("back") - bend) * input("slopes")}}};
}

}  // namespace

Trainer::Trainer(Arena& arena, const Plan& plan, const Design& design, ConstFloats samples)
    : arena_(arena),
      design_(design),
      samples_(samples),
      rows_{plan.problem.dim(), plan.problem.components()},
      network_(arena, plan.features[design.network.features], design.network, design.batch, true),
      soap_(arena, network_.matrices),
      gather_(arena, {.outputs = {{"batch", Sample(rows_).all}}, .pooled = "sample"}, design.batch),
      loss_(arena, loss_formulas(network_, rows_, design.batch), design.batch),
      tangent_(arena,
               {.outputs = {{"tangent", variable("slopes", design.network.widths[0]) *
                                            variable("argument", design.network.widths[0])}}},
               design.batch),
      error_(arena, error_formulas(design.network.widths[0]), design.batch),
      schedules_(arena.take_schedules()),
      batch_(arena.take(rows_.count(), design.batch)),
      losses_(arena.take(1, design.batch)),
      total_loss_(arena.take(1, design.batch)),
      residuals_(arena.take(rows_.components, design.batch)),
      top_tangent_(arena.take(network_.by_top.rows, design.batch)),
      square_factor_(arena.take(design.network.square, design.batch)) {
  for (const int width : design.network.widths) {
    const bool last = layers_.size() + 1 == design.network.widths.size();
    const Floats padded = last ? top_tangent_ : arena.take_cleared(1 + width, design.batch);
    layers_.push_back({padded, padded.slice_rows(last ? 0 : 1, width), arena.take(width, design.batch),
                       arena.take(last ? width : 1 + width, design.batch), arena.take(width, design.batch)});
  }
}

void Trainer::queue_gradient() {
  Device& device = arena_.device();
  const Architecture& shape = network_.shape;
  const std::size_t readout = layers_.size();
  const int width = shape.widths.back();
  const Floats seed = batch_.slice_rows(rows_.seed(), rows_.components);
  const Floats feature_tangent = top_tangent_.slice_rows(width, shape.skipped);
  const auto tangent_into = [&](std::size_t n) {
    return n == 0 ? feature_tangent.slice_rows(0, shape.inputs) : layers_[n - 1].padded_tangent;
  };
  const auto correlate = [&](std::size_t matrix, ConstFloats a, ConstFloats b, ConstFloats c, ConstFloats d) {
    device.multiply(soap_.gradient(matrix), {a}, transposed(b), Into::replace);
    device.multiply(soap_.gradient(matrix), {c}, transposed(d), Into::add);
  };

  gather_.advance({{"sample", samples_}}, {{"batch", batch_}}, {.schedules = schedules_, .pooled = true});
  network_.forward(batch_, true);
  network_.pull_back(seed);
  device.residual(loss_.program(),
                  loss_.bind({{"x", batch_},
                              {"sample", batch_},
                              {"output", network_.output},
                              {"top", network_.top},
                              {"by top", network_.by_top},
                              {"squared", network_.squared}},
                             {{"loss", losses_},
                              {"residuals", residuals_},
                              {"tangent", feature_tangent},
                              {"square factor", square_factor_}}),
                  total_loss_, schedules_, 0);
  for (std::size_t n = 0; n < readout; ++n) {
    device.multiply(layers_[n].argument_tangent, {network_.matrices[n]}, {tangent_into(n)}, Into::replace);
    tangent_.evaluate({{"slopes", network_.layers[n].slopes}, {"argument", layers_[n].argument_tangent}},
                      {{"tangent", layers_[n].tangent}});
  }

  correlate(readout, residuals_, network_.read_out(), seed, top_tangent_);
  if (shape.square > 0) {
    const Floats xi = network_.features().slice_rows(shape.linear_at, shape.square);
    correlate(readout + 1, square_factor_, xi, xi, square_factor_);
  }
  device.multiply(layers_.back().padded_back, transposed(network_.matrices[readout].slice_samples(0, width)),
                  {residuals_}, Into::replace);
  for (std::size_t n = readout; n-- > 0;) {
    const Layer& layer = layers_[n];
    const Network::Layer& pass = network_.layers[n];
    error_.evaluate({{"back", layer.padded_back.slice_rows(n + 1 == readout ? 0 : 1, shape.widths[n])},
                     {"slopes", pass.slopes},
                     {"by units", pass.by_units},
                     {"units", pass.units},
                     {"argument", layer.argument_tangent}},
                    {{"error", layer.error}});
    correlate(n, layer.error, network_.layer_input(n), pass.delta, tangent_into(n));
    if (n > 0)
      device.multiply(layers_[n - 1].padded_back, transposed(network_.matrices[n]), {layer.error},
                      Into::replace);
  }
}

void Trainer::queue_pass(bool steps) {
  for (int index = 0; index < pass_iterations; ++index) {
    queue_gradient();
    if (index == 0 || !steps) soap_.observe();
    if (index == 0) soap_.observe_inputs(layers_.size(), network_.read_out());
    if (steps) soap_.step(schedules_);
    arena_.device().tick(schedules_, arena_.replicas(),
                         {.iterations = 1, .columns = static_cast<std::uint32_t>(padded(design_.batch))});
  }
}

void Trainer::load(const Wave& wave) {
  std::vector<const Record*> records;
  std::vector<Numbers> numbers;
  for (const Record& record : wave.records) {
    records.push_back(&record);
    numbers.push_back(record.numbers);
  }
  network_.load(records);
  loss_.set_uniforms(numbers);
  soap_.restart();
  if (loop_) return;
  survey_ = arena_.device().record([this] { queue_pass(false); });
  loop_ = arena_.device().record([this] { queue_pass(true); });
}

std::vector<double> Trainer::read_losses(int iterations) {
  std::vector<double> losses;
  for (const Weights& totals : download_weights(arena_, total_loss_)) {
    losses.push_back(std::accumulate(totals.values.begin(), totals.values.end(), 0.0) / design_.batch /
                     iterations);
  }
  return losses;
}

std::vector<double> Trainer::run(std::span<const Schedule> schedules, int passes) {
  arena_.upload(schedules_, schedules);
  arena_.clear(total_loss_);
  loop_->run(passes);
  return read_losses(passes * pass_iterations);
}

void Trainer::train(Wave& wave, int iterations, const Poll& poll) {
  load(wave);
  // So few iterations would not repay a survey, and the bases of so few gradients are mostly arbitrary.
  const bool rotates = iterations >= 2 * tuning.survey_batches;
  const int surveyed = rotates ? tuning.survey_batches : pass_iterations;
  std::vector<Schedule> schedules(wave.size(), {.iterations = surveyed});
  arena_.upload(schedules_, schedules);
  arena_.clear(total_loss_);
  survey_->run(surveyed / pass_iterations);
  const std::vector<double> losses = read_losses(surveyed);
  for (int replica = 0; replica < wave.size(); ++replica) {
    const double rate = std::min(tuning.most_rate, tuning.rate_per_residual * std::sqrt(losses[replica]));
    schedules[replica] = {.iterations = iterations,
                          .warm_up = std::min(iterations / 8, 32),
                          .rate = static_cast<float>(rate),
                          .beta2 = 0.99F,
                          .epsilon = static_cast<float>(1e-5 * rate + 1e-20)};
  }
  arena_.upload(schedules_, schedules);

  for (int done = 0, refresh = 0; done < iterations;) {
    if (rotates && done == refresh) {
      // New bases just before the end would go unused.
      if (done == 0 || 3 * done < 2 * iterations) soap_.refresh();
      refresh = 2 * done + tuning.first_refresh;
    }
    const int until =
        std::min({iterations, rotates ? refresh : iterations, done + passes_between_polls * pass_iterations});
    loop_->run((until - done + pass_iterations - 1) / pass_iterations);
    done = until;
    poll();
  }

  auto matrix = network_.matrices.begin();
  for (const Architecture::Part& part : design_.network.parts()) {
    std::vector<Weights> trained = download_weights(arena_, *matrix++);
    for (int replica = 0; replica < wave.size(); ++replica) {
      if (!std::ranges::all_of(trained[replica].values, [](float value) { return std::isfinite(value); })) {
        throw failure(wave.plan, wave.efforts[replica], wave.step, Term::training);
      }
      wave.records[replica].weights[part.name] = std::move(trained[replica]);
    }
  }
}

}  // namespace cuspde
