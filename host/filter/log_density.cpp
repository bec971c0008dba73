#include "host/filter/log_density.hpp"

#include <numbers>

#include "host/formula/derivative.hpp"

namespace cuspde::filtering {
namespace {

Expr jet_of(const Expr& value, const Expr& x) { return concat({value, gradient(value, x)}); }

}  // namespace

LogDensity::LogDensity(Workbench& bench, const Signal& signal, std::span<const Features> features,
                       const Architecture& network)
    : bench_(bench),
      signal_(signal),
      network_(bench.arena, features, {network}, bench.chunk),
      prior_(bench.arena, {.outputs = {{"jet", jet_of(signal.log_prior, signal.x)}}}, bench.chunk),
      x_(bench.take(signal.dim())),
      base_(bench.take(1 + signal.dim())),
      jet_(bench.take(base_.rows)),
      gauges_(bench.take(gauge_count)) {}

LogDensity::Sum& LogDensity::sum_for(int values) {
  if (const auto found = sums_.find(values); found != sums_.end()) return found->second;
  const int d = signal_.dim();
  const Likelihood observed =
      values > 0 ? signal_.likelihood(values) : Likelihood{variable("y"), variable("share"), 0.0};
  const Expr base = variable("base", 1 + d);
  const Expr shift = variable("shift");
  const Expr centre = variable("centre", d);
  const Expr inverse = variable("inverse", d);
  // Of the normal law, the network and the observation: in u, and in its derivative by the share.
  const Expr weights = variable("weights", 3);
  const Expr rates = variable("rates", 3);

  const Expr standard = (signal_.x - centre) * inverse;
  const Expr normal =
      sum(operation(Op::log, {inverse / std::sqrt(2 * std::numbers::pi)})) - 0.5 * dot(standard, standard);
  const Expr before = slice(base, 0) + shift;
  const auto mixed = [&](const Expr& by, const Expr& network) {
    return slice(by, 0) * normal + slice(by, 1) * network + slice(by, 2) * observed.value;
  };
  const Expr slope = slice(weights, 1) * slice(base, 1, d) + gradient(mixed(weights, 0.0), signal_.x);
  const auto routine = [&](const Expr& result) {
    return Routine(
        bench_.arena,
        {.uniforms = {shift, centre, inverse, weights, rates, signal_.t, observed.y, observed.share},
         .outputs = {{"result", result}}},
        bench_.chunk);
  };
  return sums_
      .try_emplace(values, Sum{observed, routine(concat({mixed(weights, before), slope})),
                               routine(concat({mixed(rates, before), before, observed.chi_square}))})
      .first->second;
}

const Likelihood& LogDensity::likelihood(int values) { return sum_for(values).likelihood; }

void LogDensity::set(const Law& law, const Blend& blend) {
  from_prior_ = !law.network;
  if (law.network) network_.load({&law.network, 1});
  Numbers numbers = law.evidence;
  sum_ = &sum_for(numbers.empty() ? 0 : static_cast<int>(numbers.at("y").size()));
  const double share = blend.share;
  numbers["shift"] = {law.shift};
  numbers["centre"] = numbers_of(blend.from ? blend.from->mean : Vector::Zero(signal_.dim()));
  numbers["inverse"] =
      numbers_of(blend.from ? Vector(blend.from->spread().cwiseInverse()) : Vector::Ones(signal_.dim()));
  numbers["weights"] = blend.from ? std::vector{1 - share, share, share} : std::vector{0.0, 1.0, share};
  numbers["rates"] = blend.from ? std::vector{-1.0, 1.0, 1.0} : std::vector{0.0, 0.0, 1.0};
  sum_->jet.set_uniforms({&numbers, 1});
  sum_->gauges.set_uniforms({&numbers, 1});
}

void LogDensity::evaluate_base(ConstFloats x, bool slopes) {
  if (from_prior_) return prior_.evaluate({{"x", x}}, {{"jet", base_}});
  network_.evaluate(x, base_, slopes);
}

void LogDensity::evaluate(ConstFloats x, Floats jet) {
  evaluate_base(x, true);
  sum_->jet.evaluate({{"x", x}, {"base", base_}}, {{"result", jet}});
}

Points LogDensity::jets(const Points& points) {
  Points all(jet_.rows, points.cols());
  bench_.for_chunks(points.cols(), [&](int first) {
    bench_.put(x_, points, first);
    evaluate(x_, jet_);
    bench_.get(jet_, all, first);
  });
  return all;
}

Points LogDensity::gauges(const Points& points) {
  Points all(gauges_.rows, points.cols());
  bench_.for_chunks(points.cols(), [&](int first) {
    bench_.put(x_, points, first);
    evaluate_base(x_, false);
    sum_->gauges.evaluate({{"x", x_}, {"base", base_}}, {{"result", gauges_}});
    bench_.get(gauges_, all, first);
  });
  return all;
}

}  // namespace cuspde::filtering
