#include "host/solver/paper/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "host/solver/failure.hpp"
#include "host/solver/paper/weights.hpp"
#include "host/solver/work.hpp"

namespace cuspde::paper {
namespace {

/// Paths are simulated in pieces, so that a GPU's scratch need not cover the whole pool.
constexpr int piece = 8192;

const std::string trained_weights = std::string(training_prefix) + "weights";
const std::string trained_size = std::string(training_prefix) + "size";

Segment segment_of(const Wave& wave, int step) {
  return {wave.efforts[0].times[step], wave.efforts[0].times[step + 1], 0};
}

template <class Row>
const Moments& row_of(const std::vector<Moments>& rows, Row row, int component) {
  return rows[rows.size() / static_cast<int>(Row::count) * static_cast<int>(row) + component];
}

/// The targets' root mean square, but at least half the later step's, since the noise can take u through 0.
std::vector<double> sizes_of(const std::vector<Moments>& pilot, const Record* later, int components) {
  std::vector<double> sizes(components);
  for (int j = 0; j < components; ++j) {
    const double size = std::sqrt(row_of(pilot, ProbeRow::level, j).mean_square +
                                  row_of(pilot, ProbeRow::odd_target, j).mean_square);
    sizes[j] =
        std::max(size > 1e-30 ? size : 1, later != nullptr ? later->numbers.at(trained_size)[j] / 2 : 0);
  }
  return sizes;
}

}  // namespace

std::vector<Features> features(const Problem& problem) { return {plain_features(problem.dim())}; }

double weight_count(const Plan& plan) {
  const NetworkShape shape = Design(plan).network;
  return shape.width * (2.0 * shape.inputs + 2.0 * shape.width + shape.u_outputs + shape.v_outputs);
}

double work(const Plan& plan, const Scheme& /*scheme*/, const Effort& effort) {
  const Design design(plan);
  const double sample = 4 * product_work * weight_count(plan) + 60.0 * (design.network.width + design.dim);
  return sample * design.batch * design.iterations * effort.steps();
}

std::unique_ptr<Stepper> make_stepper(Arena& arena, const Plan& plan, const Scheme& /*scheme*/,
                                      const Effort& effort, const Steps& /*guide*/) {
  return std::make_unique<PaperStepper>(arena, plan, effort.steps());
}

PaperStepper::Gauge::Gauge(Arena& arena, const Formulas& formulas, int points)
    : routine(arena, formulas, points),
      rows(arena.take(formulas.outputs[0].value.length(), points)),
      sums(arena, rows.rows) {}

PaperStepper::PaperStepper(Arena& arena, const Plan& plan, int steps)
    : arena_(arena),
      formulas_(plan),
      design_(formulas_.design),
      start_(arena, formulas_.start(), std::min(piece, design_.pool)),
      path_(arena, formulas_.path(), std::min(piece, design_.pool)),
      schedules_(arena.take_schedules()),
      pool_(arena, {design_.dim, design_.pool, steps},
            [this](const Wave& wave, int step, ConstFloats source, Floats target) {
              simulate(wave, step, source, target);
            }),
      later_weights_(arena.take(1, design_.plain_network().size())),
      trainer_(arena, formulas_, later_weights_),
      probe_points_(arena.chunk_batches() > 1 ? grain : grain / 8),
      prober_(arena, formulas_, {.points = probe_points_, .increments = 2, .antithetic = true},
              later_weights_),
      pilot_(arena, formulas_.pilot(), probe_points_),
      fit_(arena, formulas_.fit(), probe_points_),
      weights_(arena.take(1, design_.plain_network().size())),
      pass_(take_both_networks(arena, design_.plain_network(), probe_points_, false)) {
  pass_.weights = weights_;
}

void PaperStepper::simulate(const Wave& wave, int step, ConstFloats source, Floats target) {
  std::vector<Schedule> schedules(wave.size());
  for (int replica = 0; replica < wave.size(); ++replica)
    schedules[replica].random = wave.stream(replica, Purpose::pool, step);
  arena_.upload(schedules_, schedules);
  if (step > 0) {
    const Segment segment = segment_of(wave, step - 1);
    path_.set_uniforms(
        std::vector<Numbers>(wave.size(), {{"start", {segment.start}}, {"dt", {segment.length()}}}));
  }
  for (int first = 0; first < target.samples; first += piece) {
    const int count = std::min(piece, target.samples - first);
    (step == 0 ? start_ : path_)
        .advance({{"x", source.slice_samples(first, count)}}, {{"next", target.slice_samples(first, count)}},
                 {.schedules = schedules_, .ahead = static_cast<std::uint32_t>(first)});
  }
}

std::vector<std::vector<Moments>> PaperStepper::read(Gauge& gauge, const Wave& wave, Probes probes) {
  const auto first = static_cast<std::uint32_t>(probes.first);
  std::vector<Schedule> schedules(wave.size());
  for (int replica = 0; replica < wave.size(); ++replica) {
    schedules[replica] = {
        .random = wave.stream(replica, probes.purpose, wave.step), .sample = first, .column = first};
  }
  prober_.schedule(schedules);
  gauge.routine.set_uniforms(uniforms_);
  gauge.sums.reset();
  const auto use = [&](const Chunk& chunk) {
    pass_.input = chunk.features;
    if (&gauge == &fit_) arena_.device().forward(pass_);
    gauge.routine.evaluate({{"x", chunk.all_x},
                            {"dW", chunk.all_dW},
                            {"u", pass_.u},
                            {"v", pass_.v},
                            {"target", chunk.targets(0, 0)},
                            {"opposite", chunk.targets(1, 0)},
                            {"second target", chunk.targets(0, 1)},
                            {"second opposite", chunk.targets(1, 1)}},
                           {{"rows", gauge.rows}});
    arena_.device().add_moments(gauge.rows, gauge.sums.view(), nullptr);
  };
  const std::unique_ptr<Loop> loop = prober_.record(pool_.states(), 1, use);
  loop->run(probes.count / probe_points_);
  return gauge.sums.read(probes.count);
}

std::vector<std::vector<Moments>> PaperStepper::pilot(const Wave& wave, Probes probes) {
  std::vector<std::vector<Moments>> pilots = read(pilot_, wave, probes);
  for (const auto& [row, term] : {std::pair{ProbeRow::later_u, Term::later_u},
                                  {ProbeRow::target, Term::noise},
                                  {ProbeRow::level, Term::driver}}) {
    for (const std::vector<Moments>& rows : pilots) {
      for (int j = 0; j < design_.components; ++j) {
        if (!std::isfinite(row_of(rows, row, j).mean))
          throw failure(wave.plan, wave.efforts[0], wave.step, term);
      }
    }
  }
  return pilots;
}

void PaperStepper::blame(const Wave& wave, Purpose purpose, int samples) {
  pilot(wave, {purpose, 0, samples / grain * grain + grain});
  throw failure(wave.plan, wave.efforts[0], wave.step, Term::training);
}

int PaperStepper::pilot_samples(const Wave& wave) const {
  return std::min(wave.from_data() ? 8192 : 1024, design_.probes);
}

void PaperStepper::predict(Wave& wave, const Poll& /*poll*/) {
  pool_.go_to(wave, wave.step + 1);
  const std::vector<std::vector<Moments>>& coordinates = pool_.go_to(wave, wave.step);
  uniforms_.clear();
  std::vector<std::vector<float>> weights;
  for (int replica = 0; replica < wave.size(); ++replica) {
    const Record* later = wave.from_data() ? nullptr : wave.later(replica).get();
    Record& record = wave.records[replica];
    record.set_segment(segment_of(wave, wave.step));
    note_box(record, coordinates[replica]);
    std::vector<double>& scaling = record.numbers["scaling"];
    for (const Moments& coordinate : coordinates[replica]) scaling.push_back(coordinate.mean);
    uniforms_.push_back(formulas_.clock(record.segment(), wave.replicas[replica]->noise, later));
    uniforms_.back()["mean"] = scaling;
    scaling.resize(2 * scaling.size(), 1);
    weights.push_back(later != nullptr ? later->weights.at(trained_weights).values
                                       : initial_weights(design_, wave.stream(replica, Purpose::weights, 0)));
  }
  if (!wave.from_data())
    arena_.upload_vectors(later_weights_,
                          [&](int replica) { return finished_weights(design_, weights[replica]); });

  prober_.set_uniforms(uniforms_, wave.from_data());
  const auto pilots = pilot(wave, {.count = pilot_samples(wave)});
  for (int replica = 0; replica < wave.size(); ++replica) {
    const Record* later = wave.from_data() ? nullptr : wave.later(replica).get();
    Numbers& numbers = wave.records[replica].numbers;
    uniforms_[replica]["size"] = numbers[trained_size] = sizes_of(pilots[replica], later, design_.components);
    numbers["size"] = {std::ranges::max(numbers[trained_size])};
    const auto data = std::span(pilots[replica]).first(design_.components);
    if (later == nullptr &&
        std::ranges::all_of(data, [](const Moments& row) { return row.smallest == row.largest; })) {
      numbers["flat_data"] = {1};
    }
  }
  trainer_.begin(wave, uniforms_, weights, pool_.states());
}

void PaperStepper::correct(Wave& wave, const Poll& poll) {
  std::vector<Plateau> plateaus(wave.size());
  for (int left = design_.iterations; left > 0; left -= Plateau::epoch) {
    const std::vector<double> losses = trainer_.train(wave, std::min(left, Plateau::epoch), plateaus, poll);
    for (int replica = 0; replica < wave.size(); ++replica) {
      if (std::isnan(losses[replica]))
        blame(wave, Purpose::training, std::min(trainer_.iterations(), 4096) * padded(design_.batch));
      plateaus[replica].review(losses[replica]);
    }
  }
  std::vector<std::vector<float>> trained = trainer_.collect();
  arena_.upload_vectors(weights_, [&](int replica) { return finished_weights(design_, trained[replica]); });
  const auto fits = read(fit_, wave, {.first = pilot_samples(wave), .count = design_.probes});

  for (int replica = 0; replica < wave.size(); ++replica) {
    Record& record = wave.records[replica];
    double loss = 0;
    for (int j = 0; j < design_.components; ++j) {
      const auto row = [&](FitRow which) { return row_of(fits[replica], which, j); };
      // Changing from a batch's statistics to the large sample's shifts U, the same way at every step.
      record.numbers["u_offset"].push_back(row(FitRow::bounded).mean);
      loss +=
          row(FitRow::residual).variance() + row(FitRow::noise).mean_square + row(FitRow::odd).mean_square;
    }
    if (!std::isfinite(loss)) blame(wave, Purpose::measuring, 2 * design_.probes);
    record.numbers["u_scale"] = record.numbers["z_scale"] = std::vector<double>(design_.components, 1);
    record.numbers["loss"] = {loss};
    record.numbers["iterations"] = {static_cast<double>(design_.iterations)};
    enter_networks(record, design_.network, finished_weights(design_, trained[replica]));
    record.weights[trained_weights] = {1, static_cast<int>(trained[replica].size()),
                                       std::move(trained[replica])};
  }
}

}  // namespace cuspde::paper
