#include "host/filter/fitter.hpp"

#include "host/solver/failure.hpp"
#include "host/solver/host_random.hpp"

namespace cuspde::filtering {
namespace {

constexpr int batch = 128;
/// A training passes over the samples this many times.
const int epochs = knob("EPOCHS", 3);
/// A gradient of this many times the usual square has half the weight, so that the tails are fitted to a
/// relative error, and a wild target counts for nothing.
const double steep = knob("STEEP", 16);

/// A target that is trusted less is dropped, so that it does not stretch the polynomials' interval.
const double least_trust = knob("TRUST", 3e-3);

Design design_for(const Plan& plan, const Ridges& ridges, const Sizes& sizes) {
  Design design(plan, Scheme(plan.problem.model(), plan.problem.horizon()), {.times = plan.times});

  design.network = ridges.network;
  design.batch = batch;
  design.points = sizes.places;
  return design;
}

/// From 1 down to 0, or NaN. It falls where the gradient is steep, where the two rounds disagree, and to 0
/// deep in the tails, whose steps would have to be far shorter than the law's own.
Eigen::ArrayXd trust_in(const Targets::Result& targets) {
  const Eigen::ArrayXd heights = targets.jets.row(0).transpose().cast<double>();
  Eigen::ArrayXd steepness = Eigen::ArrayXd::Zero(heights.size());
  Eigen::ArrayXd doubt = steepness;
  for (Eigen::Index row = 1; row < targets.jets.rows(); ++row) {
    const Eigen::ArrayXd slopes = targets.jets.row(row).transpose().cast<double>();
    const double usual = quantile(slopes.square(), 0.5) + 1e-60;
    steepness += slopes.square() / usual;
    doubt += (slopes - targets.drafts.row(row).transpose().cast<double>().array()).square() / usual;
  }
  steepness /= steep * (quantile(steepness, 0.5) + 2);
  doubt /= knob("DOUBT", 1) * (1 + 4 * quantile(doubt, 0.5));
  const double middle = quantile(heights, 0.5);
  const double reach = knob("DEPTH", 10) + 4 * (quantile(heights, 0.75) - quantile(heights, 0.25));
  return ((heights - middle).abs() < reach).select(1 / ((1 + steepness) * (1 + doubt).square()), 0);
}

}  // namespace

Plan plan_for(const Ridges& ridges) {
  // The trainer takes only the numbers of coordinates and components from the problem.
  const Equation shape{
      .dim = ridges.network.square, .diffusion = "dW", .initial = {"0"}, .low = {-1}, .high = {1}};
  return {.problem = Problem::from(shape), .times = {1, 0}, .features = {ridges.features()}};
}

Fitter::Fitter(Workbench& bench, const Plan& plan, const Ridges& ridges, const Sizes& sizes)
    : bench_(bench),
      plan_(plan),
      ridges_(ridges),
      sizes_(sizes),
      rows_{ridges.network.square, 1},
      design_(design_for(plan, ridges, sizes)),
      samples_(bench.arena.take(rows_.count(), sizes.places)),
      ridge_fit_(bench, ridges, plan.features[0]),
      trainer_(bench.arena, plan, design_, samples_) {}

Record Fitter::first_record(Dice& dice) const {
  Record record;
  for (const auto& [name, rows, columns] : ridges_.network.parts())
    record.weights[name] = Weights::zeros(rows, columns);
  ridges_.network.describe(record);
  HostRandom random(dice.next());
  Weights& layer = record.weights.at("layer1");
  for (int unit = 0; unit < layer.rows; ++unit) {
    // Column 0 is the bias.
    for (int column = 0; column < layer.columns; ++column)
      layer.at(unit, column) = static_cast<float>(
          random.normal() * (column == 0 ? knob("BIAS", 1.5) : knob("SPREAD", 1) / std::sqrt(rows_.dim)));
  }
  return record;
}

SharedRecord Fitter::fit(const Points& places, const Targets::Result& targets, Vector weights,
                         const Record* earlier, Dice& dice) {
  const int d = rows_.dim;
  const Points& jets = targets.jets;
  Points samples = Points::Ones(rows_.count(), places.cols());
  samples.topRows(d) = places;
  samples.row(rows_.target()) = jets.row(0);
  samples.middleRows(rows_.gradient(), d) = jets.bottomRows(d);
  const Eigen::ArrayXd trust = trust_in(targets);
  const Eigen::Array<bool, Eigen::Dynamic, 1> usable =
      trust > least_trust && places.array().isFinite().colwise().all().transpose();
  if (2 * usable.count() <= usable.size()) return nullptr;
  weights = usable.select(weights.array() * trust, 0);
  const auto stand_in = std::find(usable.begin(), usable.end(), true) - usable.begin();
  for (Eigen::Index sample = 0; sample < usable.size(); ++sample) {
    if (!usable[sample]) samples.col(sample) = samples.col(stand_in);
  }
  samples.row(rows_.weight()) = weights.transpose().cast<float>();
  bench_.put(samples_, samples);

  const Gaussian law = moments_of(samples.topRows(d), weights);
  const Gaussian heights = moments_of(samples.row(rows_.target()), weights);
  const Effort effort{.times = plan_.times};
  const std::array<Replica*, 1> no_replica{};
  Wave wave{plan_, no_replica, {&effort, 1}};
  Record& record = wave.records[0] = earlier != nullptr ? *earlier : first_record(dice);
  record.numbers["scaling"] = ridges_.scaling_for(samples.topRows(d), law);
  record.numbers["u_offset"] = {heights.mean[0]};
  record.numbers["u_scale"] = {std::sqrt(d)};

  record.numbers["training/spread"] = numbers_of(law.spread());
  record.numbers["training/lambda"] = {knob("LAMBDA", 1)};
  record.numbers["training/bound"] = {3};
  record.numbers["training/weight"] = {weights.mean()};
  try {
    double misfit = ridge_fit_.apply(record, samples_);
    const double before = misfit;
    if (ridges_.network.widths[0] > 1 && misfit > knob("TRAIN", 1) * sizes_.tolerance) {
      trainer_.train(wave, epochs * sizes_.places / batch, bench_.poll);
      misfit = ridge_fit_.apply(record, samples_);
    }
    if (!std::isfinite(misfit)) return nullptr;

    record.numbers["misfit"] = {misfit};
    if (knob("TRACE", 0))
      fprintf(stderr, "  misfit %.4f -> %.4f value %.4f usable %ld sd %.3f\n", before, misfit,
              std::sqrt(record.number("loss")), usable.count(), law.spread()[0]);
  } catch (const StepFailure&) {
    return nullptr;
  }
  return std::make_shared<const Record>(std::move(record));
}

}  // namespace cuspde::filtering
