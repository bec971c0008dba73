#include "host/solver/scheme/dynamics.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <unordered_set>
#include <vector>

#include "host/formula/linearity.hpp"

namespace cuspde {
namespace {

/// Whether element j of `scale` reads no coordinate of x but j.
bool is_separable(const Model& model, const Expr& scale) {
  std::unordered_set<const Node*> reading{model.x.get()};
  for (const Expr& node : nodes_in_order({&scale, 1})) {
    if (std::ranges::none_of(node->operands,
                             [&](const Expr& operand) { return reading.contains(operand.get()); })) {
      continue;
    }
    if (node->kind != Node::Kind::operation || !is_elementwise(node->op)) return false;
    reading.insert(node.get());
  }
  return true;
}

/// Each coordinate is a scalar equation, so one pair of supporting points serves them all.
Expr separable_correction(const Model& model, const Interval& interval, const Expr& x, const Expr& dW,
                          const Factors& factors) {
  const auto scale = [&](const Expr& at) {
    return substitute(factors.scale, {{model.t, interval.start}, {model.x, at}});
  };
  const Expr mix = substitute(factors.mix, {{model.dW, dW}});
  const Expr spread = spread_of(model, factors.mix) * operation(Op::sqrt, {interval.dt});
  const Expr inverse = operation(Op::select, {spread, 1.0 / spread, 0.0});
  const Expr here = scale(x);
  const Expr above = scale(x + here * spread);
  const Expr below = scale(x - here * spread);
  return 0.25 * ((above + below - 2.0 * here) * mix + (above - below) * (mix * mix * inverse - spread));
}

/// Whether each element is a multiple of its own coordinate, at all times the same.
bool is_proportional(const Model& model, const Expr& field) {
  return language::dependence(field, model.x) == language::Dependence::linear && is_separable(model, field) &&
         !depends_on(field, model.t);
}

/// The factors of a sigma for which log X is a Brownian motion with drift.
std::optional<Factors> geometric_factors(const Model& model) {
  std::optional<Factors> factors = factors_of(model);
  const bool holds = factors && is_proportional(model, factors->scale) &&
                     (model.drift.is(0) || is_proportional(model, model.drift));
  return holds ? factors : std::nullopt;
}

Expr geometric_step(const Model& model, const Expr& dt, const Expr& x, const Expr& dW,
                    const Factors& factors) {
  const Expr rate = substitute(factors.scale, {{model.x, 1.0}});
  const Expr spread = rate * spread_of(model, factors.mix);
  const Expr growth = substitute(model.drift, {{model.x, 1.0}}) - 0.5 * spread * spread;
  return x * operation(Op::exp, {dt * growth + rate * substitute(factors.mix, {{model.dW, dW}})});
}

/// A pair of supporting points along each column of sigma.
Expr coupled_correction(const Model& model, const Interval& interval, const Expr& x, const Increments& w) {
  const int d = x.length();
  const Expr root = operation(Op::sqrt, {interval.dt});
  Expr correction = -0.5 * d * diffusion_at(model, interval.start, x, w.dW);
  for (int r = 0; r < d; ++r) {
    const Expr unit = constant(unit_vector(d, r));
    const Expr column = diffusion_at(model, interval.start, x, root * unit);
    const Expr area =
        (slice(w.area_left, r) * w.area_right - slice(w.area_right, r) * w.area_left) / std::sqrt(2.0);
    const Expr twice_integral = (slice(w.dW, r) * w.dW - interval.dt * unit + area) / root;
    correction = correction + 0.25 * (diffusion_at(model, interval.start, x + column, w.dW + twice_integral) +
                                      diffusion_at(model, interval.start, x - column, w.dW - twice_integral));
  }
  return correction;
}

}  // namespace

Expr drift_at(const Model& model, const Expr& t, const Expr& x) {
  return substitute(model.drift, {{model.t, t}, {model.x, x}});
}

Expr euler_step(const Model& model, const Interval& interval, const Expr& x, const Expr& dW) {
  return x + interval.dt * drift_at(model, interval.start, x) + diffusion_at(model, interval.start, x, dW);
}

Expr corrected_step(const Model& model, const Interval& interval, const Expr& x,
                    const Increments& increments) {
  const Expr& dW = increments.dW;
  if (const std::optional<Factors> factors = geometric_factors(model))
    return geometric_step(model, interval.dt, x, dW, *factors);
  const Expr drift = drift_at(model, interval.start, x);
  const bool additive = !depends_on(model.diffusion, model.x);
  Expr noise = diffusion_at(model, additive ? 0.5 * (interval.start + interval.end) : interval.start, x, dW);
  const Expr drifted = x + interval.dt * drift;
  const Expr later_drift = drift_at(model, interval.end, drifted + noise);
  if (!additive) {
    noise = 0.5 * (noise + diffusion_at(model, interval.end, drifted, dW));
    const std::optional<Factors> factors = factors_of(model);
    if (factors && is_separable(model, factors->scale)) {
      noise = noise + separable_correction(model, interval, x, dW, *factors);
    } else if (x.length() <= most_coupled) {
      noise = noise + coupled_correction(model, interval, x, increments);
    }
  }
  return x + 0.5 * interval.dt * drift + noise + 0.5 * interval.dt * later_drift;
}

bool is_separable(const Model& model) {
  const std::optional<Factors> factors = factors_of(model);
  return factors && is_separable(model, factors->scale);
}

bool steps_exactly(const Model& model) {
  const Expr both = concat({model.drift, model.diffusion});
  return (!depends_on(both, model.x) && !depends_on(both, model.t)) || geometric_factors(model);
}

bool uses_areas(const Model& model) {
  if (!depends_on(model.diffusion, model.x) || model.x.length() > most_coupled) return false;
  return !is_separable(model);
}

}  // namespace cuspde
