#include "host/filter/signal_paths.hpp"

#include "host/solver/scheme/dynamics.hpp"

namespace cuspde::filtering {
namespace {

/// Each trial shortens the step, at most by this factor, since an estimate from far too long a step is wild.
constexpr double most_shortening = 0.1;
constexpr int most_trials = 60;
/// Coefficients that vary in time are read at this many pairs of uneven times, with which no period keeps
/// step.
constexpr int swing_probes = 48;
/// The error from a changing curvature has this much larger a constant than the others.
constexpr double bending_weight = 4;

Model forward(Model model) {
  model.drift = -model.drift;
  return model;
}

Formulas step_formulas(const Model& model) {
  const int d = model.x.length();
  const Expr start = variable("start");
  const Expr dt = variable("dt");
  const Expr normal = variable("normal", 3 * d);
  const Expr w = operation(Op::sqrt, {dt}) * normal;
  const Expr middle = start + 0.5 * dt;
  const Expr next = corrected_step(model, {middle, middle, dt}, model.x,
                                   {slice(w, 0, d), slice(w, d, d), slice(w, 2 * d, d)});
  const Expr fewer = variable("normal", d);
  if (uses_areas(model)) return {.uniforms = {start, dt}, .draws = {{normal}}, .outputs = {{"next", next}}};
  return {.uniforms = {start, dt},
          .draws = {{fewer}},
          .outputs = {{"next", substitute(next, {{normal, concat({fewer, fewer, fewer})}})}}};
}

/// The "defect" is the difference between one step of the drift and two of half the length. E z z' has the
/// rates at which the diffusion widens the law.
Formulas rate_formulas(const Model& model) {
  const int d = model.x.length();
  const Expr start = variable("start");
  const Expr dt = variable("dt");
  const auto shift = [&](const Expr& x, double from, double to) {
    const Expr middle = start + (from + to) / 2 * dt;
    const Expr slope = drift_at(model, middle, x);
    const Expr length = (to - from) * dt;
    return 0.5 * length * (slope + drift_at(model, middle, x + length * slope));
  };
  const Expr half = shift(model.x, 0, 0.5);
  const Expr z = times_sigma(model, start + 0.5 * dt, model.x, slice(variable("jet", 1 + d), 1, d));
  return {.uniforms = {start, dt},
          .outputs = {{"defect", broadcast(half + shift(model.x + half, 0.5, 1) - shift(model.x, 0, 1), d)},
                      {"z", broadcast(z, d)}}};
}

/// How a step's shift and widening would change, if its coefficients were read `offset` to either side of its
/// middle.
Formulas swing_formulas(const Model& model) {
  const int d = model.x.length();
  const Expr middle = variable("middle");
  const Expr offset = variable("offset");
  const Expr dt = variable("dt");
  const auto effect = [&](const Expr& t) {
    const Expr z = times_sigma(model, t, model.x, slice(variable("jet", 1 + d), 1, d));
    return concat({broadcast(drift_at(model, t, model.x), d), dot(z, z) / d});
  };
  return {.uniforms = {middle, offset, dt},
          .outputs = {
              {"swing", dt * (0.5 * (effect(middle - offset) + effect(middle + offset)) - effect(middle))}}};
}

Formulas pair_formulas(const Model& model) {
  const Expr start = variable("start");
  const Expr dt = variable("dt");
  const Expr normal = variable("normal", model.x.length());
  const Expr offset = diffusion_at(model, start + 0.5 * dt, model.x,
                                   operation(Op::sqrt, {dt}) * operation(Op::sign, {normal}));
  return {.uniforms = {start, dt},
          .draws = {{normal}},
          .outputs = {{"ahead", model.x + offset}, {"behind", model.x - offset}}};
}

Formulas bend_formulas(const Model& model) {
  const int d = model.x.length();
  const Expr start = variable("start");
  const Expr dt = variable("dt");
  const Expr difference = variable("ahead", 1 + d) + variable("behind", 1 + d) - 2.0 * variable("jet", 1 + d);
  return {.uniforms = {start, dt},
          .outputs = {
              {"bend",
               broadcast(times_sigma(model, start + 0.5 * dt, model.x, slice(difference, 1, d)) / dt, d)}}};
}

}  // namespace

SignalPaths::SignalPaths(Workbench& bench, LogDensity& density, const Model& reversed)
    : bench_(bench),
      density_(density),
      pair_(bench.arena, pair_formulas(reversed), bench.chunk),
      bend_(bench.arena, bend_formulas(reversed), bench.chunk),
      step_(bench.arena, step_formulas(forward(reversed)), bench.chunk),
      rates_(bench.arena, rate_formulas(forward(reversed)), bench.chunk),
      x_(bench.take(reversed.x.length())),
      jet_(bench.take(1 + x_.rows)),
      next_(bench.take(1 + x_.rows)),
      z_(bench.take(x_.rows)),
      opposite_(bench.take(x_.rows)),
      other_jet_(bench.take(jet_.rows)) {
  if (depends_on(concat({reversed.drift, reversed.diffusion}), reversed.t))
    swing_.emplace(bench.arena, swing_formulas(reversed), bench.chunk);
}

double SignalPaths::carry(Points& points, double from, double to, Dice& dice) {
  const Numbers clock{{"start", {from}}, {"dt", {to - from}}};
  step_.set_uniforms({&clock, 1});
  bench_.draw_from(dice.next());
  Points next(points.rows(), points.cols());
  bench_.for_chunks(points.cols(), [&](int first) {
    bench_.put(x_, points, first);
    step_.advance({{"x", x_}}, {{"next", z_}}, bench_.draw(first));
    bench_.get(z_, next, first);
  });
  int lost = 0;
  if (!next.allFinite()) {
    for (Eigen::Index sample = 0; sample < points.cols(); ++sample) {
      if (next.col(sample).allFinite()) continue;
      next.col(sample) = points.col(sample);
      ++lost;
    }
  }
  points = std::move(next);
  return lost / static_cast<double>(points.cols());
}

double SignalPaths::bending_rate(const Points& points, const Points& jets, double from, double step,
                                 Dice& dice) {
  const Numbers clock{{"start", {from}}, {"dt", {step}}};
  for (Routine* routine : {&pair_, &bend_}) routine->set_uniforms({&clock, 1});
  bench_.draw_from(dice.next());
  Points bends(points.rows(), points.cols());
  bench_.for_chunks(points.cols(), [&](int first) {
    bench_.put(x_, points, first);
    bench_.put(jet_, jets, first);
    pair_.advance({{"x", x_}}, {{"ahead", z_}, {"behind", opposite_}}, bench_.draw(first));
    density_.evaluate(z_, next_);
    density_.evaluate(opposite_, other_jet_);
    bend_.evaluate({{"x", x_}, {"jet", jet_}, {"ahead", next_}, {"behind", other_jet_}}, {{"bend", z_}});
    bench_.get(z_, bends, first);
  });
  // The mean size, since a few samples at a steep edge must not set the step for all.
  return std::pow(bends.array().isFinite().select(bends.array().abs(), 0).rowwise().mean().maxCoeff(),
                  2.0 / 3);
}

Vector SignalPaths::swings(const Points& points, const Points& jets, double from, double step) {
  Vector sizes = Vector::Zero(next_.rows);
  if (!swing_) return sizes;
  bench_.put(x_, points);
  bench_.put(jet_, jets);
  Points swing(next_.rows, std::min<Eigen::Index>(bench_.chunk, points.cols()));
  for (int probe = 0; probe < swing_probes; ++probe) {
    const double share = (probe + std::fmod((probe + 1) * std::numbers::phi, 1.0)) / swing_probes;
    const Numbers clock{{"middle", {from + step / 2}}, {"offset", {share * step / 2}}, {"dt", {step}}};
    swing_->set_uniforms({&clock, 1});
    swing_->evaluate({{"x", x_}, {"jet", jet_}}, {{"swing", next_}});
    bench_.get(next_, swing, 0);
    sizes += swing.array().isFinite().select(swing.array().abs(), 0).matrix().cast<double>().rowwise().mean();
  }
  return sizes / swing_probes;
}

double SignalPaths::step_for(const Points& points, double from, double longest, double share, Dice& dice) {
  const Points jets = density_.jets(points);
  const Eigen::Index d = points.rows();
  Vector units(d + 1);
  units << moments_of(points).spread(), 1;
  Points defects(d, points.cols());
  Points z(z_.rows, points.cols());
  double step = longest;
  for (int trial = 0; trial < most_trials; ++trial) {
    const Numbers clock{{"start", {from}}, {"dt", {step}}};
    rates_.set_uniforms({&clock, 1});
    bench_.for_chunks(points.cols(), [&](int first) {
      bench_.put(x_, points, first);
      bench_.put(jet_, jets, first);
      rates_.evaluate({{"x", x_}, {"jet", jet_}}, {{"defect", opposite_}, {"z", z_}});
      bench_.get(opposite_, defects, first);
      bench_.get(z_, z, first);
    });
    // A few samples may lie where a formula is undefined.
    const Vector usable = (defects.array().isFinite().colwise().all() && z.array().isFinite().colwise().all())
                              .transpose()
                              .cast<double>();
    double excess = 1 / most_shortening;
    if (usable.mean() > 0.99) {
      const Gaussian errors = moments_of(defects, usable);
      Vector sizes = swings(points, jets, from, step);
      sizes.head(d) += (errors.covariance.diagonal() + errors.mean.cwiseAbs2()).cwiseSqrt();
      // For a drift of the rate r, the defect is (r step)^3 / 8 standard deviations.
      excess = std::max(std::cbrt(8 * sizes.cwiseQuotient(units).maxCoeff()),
                        step * largest_eigenvalue(moments_of(z, usable).covariance)) /
               share;
    }
    if (excess <= 1.1) {
      const double bending =
          bending_weight / std::sqrt(points.rows()) * bending_rate(points, jets, from, step, dice);
      return std::min(step, share / bending);
    }
    step *= std::max(most_shortening, 1 / excess);
  }
  return std::numeric_limits<double>::quiet_NaN();
}

}  // namespace cuspde::filtering
