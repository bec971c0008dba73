#include "host/solver/scheme/dynamics.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <unordered_set>
#include <vector>

#include "host/formula/derivative.hpp"
#include "host/formula/evaluator.hpp"
#include "host/formula/linearity.hpp"

namespace cuspde {
namespace {

std::vector<double> unit_vector(int length, int index) {
  std::vector<double> unit(length);
  unit[index] = 1;
  return unit;
}

/// sigma dW = scale(t, x) mix(dW), element by element.
struct Factors {
  Expr scale;
  Expr mix;
};

std::optional<Factors> factorise(const Model& model, const Expr& term) {
  if (!depends_on(term, model.x) && !depends_on(term, model.t)) return Factors{1.0, term};
  if (term->kind != Node::Kind::operation) return std::nullopt;
  if (term->op != Op::negate && term->op != Op::multiply && term->op != Op::divide) return std::nullopt;
  std::vector<Expr> operands = term->operands;
  Expr& random = depends_on(operands.front(), model.dW) ? operands.front() : operands.back();
  const std::optional<Factors> inner = factorise(model, random);
  if (!inner) return std::nullopt;
  random = inner->scale;
  return Factors{operation(term->op, operands), inner->mix};
}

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

/// The standard deviation of each element of a linear function of dW, for unit time.
Expr spread_of(const Model& model, const Expr& mix) {
  const int d = model.dW.length();
  const Evaluator column({broadcast(mix, d)}, {model.dW});
  std::vector<double> spread(d);
  for (int r = 0; r < d; ++r) {
    const std::vector<double> values = column({unit_vector(d, r)});
    for (int j = 0; j < d; ++j) spread[j] += values[j] * values[j];
  }
  for (double& value : spread) value = std::sqrt(value);
  return constant(spread);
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
  std::optional<Factors> factors = factorise(model, model.diffusion);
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

Expr diffusion_at(const Model& model, const Expr& t, const Expr& x, const Expr& dW) {
  return substitute(model.diffusion, {{model.t, t}, {model.x, x}, {model.dW, dW}});
}

Expr times_sigma(const Model& model, const Expr& t, const Expr& x, const Expr& gradient) {
  // sigma dW is linear, so the derivative of w . sigma dW by dW is w sigma.
  const Expr w = variable("w", model.x.length());
  return substitute(cuspde::gradient(dot(w, model.diffusion), model.dW),
                    {{w, gradient}, {model.t, t}, {model.x, x}, {model.dW, 0.0}});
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
    const std::optional<Factors> factors = factorise(model, model.diffusion);
    if (factors && is_separable(model, factors->scale)) {
      noise = noise + separable_correction(model, interval, x, dW, *factors);
    } else if (x.length() <= most_coupled) {
      noise = noise + coupled_correction(model, interval, x, increments);
    }
  }
  return x + 0.5 * interval.dt * drift + noise + 0.5 * interval.dt * later_drift;
}

bool steps_exactly(const Model& model) {
  const Expr both = concat({model.drift, model.diffusion});
  return (!depends_on(both, model.x) && !depends_on(both, model.t)) || geometric_factors(model);
}

bool uses_areas(const Model& model) {
  if (!depends_on(model.diffusion, model.x) || model.x.length() > most_coupled) return false;
  const std::optional<Factors> factors = factorise(model, model.diffusion);
  return !factors || !is_separable(model, factors->scale);
}

}  // namespace cuspde
