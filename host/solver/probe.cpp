#include "host/solver/probe.hpp"

#include <algorithm>
#include <utility>

#include "host/solver/weights.hpp"

namespace cuspde {

Probe::Gauge::Gauge(Arena& arena, const Formulas& formulas, int points)
    : routine(arena, formulas, points),
      rows(arena.take(formulas.outputs[0].length(), points)),
      sums(arena, rows.rows) {}

Probe::Probe(Arena& arena, const Scheme& scheme, ConstFloats later_weights)
    : arena_(arena),
      design_(scheme.design),
      points_(arena.chunk_batches() > 1 ? grain : grain / 8),
      sampler_(arena, scheme, {.points = points_, .increments = 2}, later_weights),
      pilot_(arena, pilot_formulas(scheme), points_),
      fit_(arena, fit_formulas(scheme), points_),
      audit_(arena, audit_formulas(scheme), points_),
      weights_(arena.take(1, design_.plain_network().size())),
      pass_(arena.take_pass(design_.plain_network(), points_, true)),
      outputs_(arena.take(
          scheme.outputs.u.length() + scheme.outputs.v.length() + scheme.outputs.gradient.length(), points_)),
      basis_(arena.take(design_.basis() + design_.components, points_)),
      products_(arena.take<double>(basis_.rows, basis_.rows)),
      product_scratch_(arena.take(basis_.rows, basis_.rows)),
      units_(arena, design_.network.width) {}

void Probe::begin(const Wave& wave, ConstFloats pool) {
  pool_ = pool;
  drawn_.assign(wave.size(), 0);
  sampler_.set_uniforms(wave);
}

std::vector<Schedule> Probe::schedules_for(const Wave& wave, std::span<const int> samples) {
  std::vector<Schedule> schedules(wave.size());
  for (int replica = 0; replica < wave.size(); ++replica) {
    const auto first = static_cast<std::uint32_t>(drawn_[replica]);
    schedules[replica] = {.random = wave.stream(replica, Purpose::measuring, wave.step),
                          .sample = first,
                          .column = first,
                          .iterations = samples[replica] / points_};
    drawn_[replica] += samples[replica];
  }
  return schedules;
}

void Probe::queue_block(const Gauge& gauge, const Chunk& chunk) {
  Device& device = arena_.device();
  const NetworkShape& shape = pass_.shape;
  const Schedule* schedules = sampler_.schedules();
  if (&gauge != &pilot_) {
    NetworkPass pass = pass_;
    pass.weights = weights_;
    pass.input = chunk.features;
    pass.u = outputs_.slice_rows(0, shape.u_outputs);
    pass.v = outputs_.slice_rows(shape.u_outputs, shape.v_outputs);
    device.forward(pass);
    if (design_.uses_z && !design_.paper) {
      differentiate_u(
          device, pass, design_.components,
          outputs_.slice_rows(shape.u_outputs + shape.v_outputs, design_.components * shape.inputs));
    }
  }
  const Floats units = pass_.hidden.slice_rows(2 * shape.width, shape.width);
  const int second = chunk.increments - 1;
  device.evaluate(gauge.routine.program(),
                  gauge.routine.bind({chunk.states(0), chunk.states(second), chunk.features,
                                      chunk.targets(0, 0), chunk.targets(0, second), chunk.targets(1, 0),
                                      chunk.targets(1, second), outputs_, units},
                                     {gauge.rows, basis_}));
  device.add_moments(gauge.rows, gauge.sums.view(), schedules);
  if (&gauge == &fit_) {
    device.add_moments(units, units_.view(), schedules);
    device.add_products(basis_, products_, product_scratch_, schedules);
  }
}

void Probe::run(const Gauge& gauge, int increments, std::span<const Schedule> schedules,
                const std::function<void()>& poll) {
  int blocks = std::ranges::max(schedules, {}, &Schedule::iterations).iterations;
  if (blocks == 0) return;
  sampler_.schedule(schedules);
  const std::unique_ptr<Loop> loop =
      sampler_.record(pool_, increments, 1, [&](const Chunk& chunk) { queue_block(gauge, chunk); });
  constexpr int blocks_between_polls = 32;
  for (; blocks > 0; blocks -= blocks_between_polls) {
    loop->run(std::min(blocks, blocks_between_polls));
    poll();
  }
}

std::vector<Reading> Probe::read_once(Gauge& gauge, const Wave& wave, std::span<const Schedule> schedules) {
  gauge.routine.set_uniforms(wave.uniforms());
  gauge.sums.reset();
  run(gauge, 2, schedules, [] {});
  std::vector<Reading> readings;
  for (std::vector<Moments>& rows :
       gauge.sums.read(std::vector<int>(wave.size(), schedules[0].iterations * points_))) {
    readings.emplace_back(std::move(rows), design_.components);
  }
  return readings;
}

std::vector<Reading> Probe::pilot(const Wave& wave, int samples) {
  return read_once(pilot_, wave, schedules_for(wave, std::vector<int>(wave.size(), samples)));
}

std::vector<Reading> Probe::audit(const Wave& wave, int samples) {
  return read_once(audit_, wave, schedules_for(wave, std::vector<int>(wave.size(), samples)));
}

std::vector<Reading> Probe::retrace(const Wave& wave, Purpose purpose, int samples) {
  std::vector<Schedule> schedules(wave.size());
  for (int replica = 0; replica < wave.size(); ++replica) {
    schedules[replica] = {.random = wave.stream(replica, purpose, wave.step),
                          .iterations = samples / points_};
  }
  return read_once(pilot_, wave, schedules);
}

void Probe::load(const Wave& wave) {
  arena_.upload_vectors(
      weights_, [&](int replica) { return finished_weights(design_, wave.records[replica].weights); });
  sampler_.set_uniforms(wave);
  fit_.routine.set_uniforms(wave.uniforms());
  fit_.sums.reset();
  units_.reset();
  arena_.clear(products_);
  summed_.assign(wave.size(), {});
}

std::vector<FitSums> Probe::measure(const Wave& wave, std::span<const SampleCount> samples,
                                    const std::function<void()>& poll) {
  std::vector<int> counts(wave.size());
  for (const auto& [increments, kind] : {std::pair(2, &SampleCount::doubles), {1, &SampleCount::singles}}) {
    std::ranges::transform(samples, counts.begin(), kind);
    run(fit_, increments, schedules_for(wave, counts), poll);
    for (int replica = 0; replica < wave.size(); ++replica) summed_[replica].*kind += counts[replica];
  }
  std::ranges::transform(summed_, counts.begin(), &SampleCount::all);
  std::vector<std::vector<Moments>> rows = fit_.sums.read(counts);
  std::vector<std::vector<Moments>> units = units_.read(counts);
  std::vector<double> products = arena_.download(products_);
  const Doubles host = Arena::mirror(products_, products);

  std::vector<FitSums> sums;
  for (int replica = 0; replica < wave.size(); ++replica) {
    std::vector<double> means(static_cast<std::size_t>(host.rows) * host.rows);
    for (int i = 0; i < host.rows; ++i) {
      for (int j = 0; j <= i; ++j)
        means[i * host.rows + j] = host.row(replica, i)[j] / std::max(counts[replica], 1);
    }
    sums.push_back({summed_[replica],
                    {std::move(rows[replica]), design_.components},
                    std::move(units[replica]),
                    std::move(means)});
  }
  return sums;
}

}  // namespace cuspde
