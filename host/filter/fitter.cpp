#include "host/filter/fitter.hpp"

#include "host/solver/failure.hpp"
#include "host/solver/host_random.hpp"

namespace cuspde::filtering {
namespace {

constexpr int batch = 128;
/// A training passes over the samples this many times.
constexpr int epochs = 3;
/// One that lowers the misfit by less than this share is followed by a pause, which doubles up to so many
/// steps.
constexpr double least_gain = 0.01;
constexpr double longest_pause = 7;
/// A gradient of this many times the usual square has half the weight, so that the tails are fitted to a
/// relative error, and a wild target counts for nothing.
constexpr double steep = 16;

/// A target that is trusted less is dropped, so that it does not draw the knots outwards.
constexpr double least_trust = 3e-3;
/// So is one this far below the usual u, and some more where u varies much.
constexpr double deepest = 10;
/// The hidden units start with their bends spread over the law.
constexpr double bias_spread = 1.5;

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
  doubt /= 1 + 4 * quantile(doubt, 0.5);
  const double middle = quantile(heights, 0.5);
  const double reach = deepest + 4 * (quantile(heights, 0.75) - quantile(heights, 0.25));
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
  record.set_segment({});
  ridges_.network.describe(record);
  record.numbers["training/pause"] = record.numbers["training/rest"] = {0};
  HostRandom random(dice.next());
  Weights& layer = record.weights.at("layer1");
  for (int unit = 0; unit < layer.rows; ++unit) {
    // Column 0 is the bias.
    for (int column = 0; column < layer.columns; ++column)
      layer.at(unit, column) =
          static_cast<float>(random.normal() * (column == 0 ? bias_spread : 1 / std::sqrt(rows_.dim)));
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
  Record record = earlier != nullptr ? *earlier : first_record(dice);
  record.numbers["scaling"] = ridges_.scaling_for(samples.topRows(d), law);
  record.numbers["u_offset"] = {heights.mean[0]};
  record.numbers["u_scale"] = {std::sqrt(d)};

  record.numbers["training/spread"] = numbers_of(law.spread());
  record.numbers["training/lambda"] = {1};
  record.numbers["training/bound"] = {3};
  record.numbers["training/weight"] = {weights.mean()};
  try {
    record.numbers["misfit"] = {ridge_fit_.apply(record, samples_)};
    if (ridges_.network.widths[0] > 1 && record.number("misfit") > sizes_.tolerance) train(record);
  } catch (const StepFailure&) {
    return nullptr;
  }
  if (!std::isfinite(record.number("misfit"))) return nullptr;
  return std::make_shared<const Record>(std::move(record));
}

void Fitter::train(Record& record) {
  if (const double rest = record.number("training/rest"); rest > 0) {
    record.numbers["training/rest"] = {rest - 1};
    return;
  }
  const Effort effort{.times = plan_.times};
  const std::array<Replica*, 1> no_replica{};
  Wave wave{plan_, no_replica, {&effort, 1}};
  Record& trained = wave.records[0] = record;
  trainer_.train(wave, epochs * sizes_.places / batch, bench_.poll);
  const double misfit = ridge_fit_.apply(trained, samples_);
  trained.numbers["misfit"] = {misfit};
  const double gain = 1 - misfit / record.number("misfit");
  const double pause =
      gain > least_gain ? 0 : std::min(2 * record.number("training/pause") + 1, longest_pause);
  if (gain > 0) record = std::move(trained);
  record.numbers["training/pause"] = record.numbers["training/rest"] = {pause};
}

}  // namespace cuspde::filtering
