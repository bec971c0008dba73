#include "host/solver/simulation/residual.hpp"

#include "host/formula/derivative.hpp"
#include "host/solver/scheme/obstacle.hpp"

namespace cuspde {
namespace {

/// Curvatures are second differences over this share of u's size and of z, so that they see a kink too.
constexpr double difference_step = 0.05;

/// Within a shock G grows without bound, on ever fewer paths. So this much of it counts.
constexpr double most_weight = 30;

Expr likelihood_ratio(const Corrector& corrector) {
  return corrector.kind.tilted ? operation(Op::exp, {corrector.carried.log_ratio}) : 1.0;
}

Expr total(const Expr& vector) { return sum(operation(Op::abs, {vector})); }

Expr curvatures(const Corrector& corrector, const Jet& at) {
  const Model& model = corrector.scheme.model;
  const Expr du = difference_step * corrector.size;
  const auto moved = [&](double in_u, double in_z) {
    Jet jet{at.u + in_u * du, at.gradient, at.z, at.averages};
    if (jet.averages) jet.averages = (1 + in_u * difference_step) * *jet.averages;
    for (std::vector<Expr>* rows : {&jet.gradient, &jet.z}) {
      for (Expr& row : *rows) row = (1 + in_z * difference_step) * row;
    }
    return jet;
  };
  const auto driver = [&](double in_u, double in_z) {
    return corrector.dt * driver_at(model, corrector.start, corrector.x, moved(in_u, in_z));
  };
  const auto kicks = [&](double in_u) {
    return corrector.kicked(corrector.predicted(corrector.x, moved(in_u, 0)).u);
  };
  // The kicks' curvatures have the noise's signs, and mostly cancel.
  const Expr in_u = (total(driver(1, 0) + driver(-1, 0) - 2.0 * driver(0, 0)) +
                     (corrector.scheme.has_noise ? sum(kicks(1) + kicks(-1) - 2.0 * kicks(0)) : 0.0)) /
                    (du * du);
  if (!corrector.scheme.reads_slope) return concat({in_u, 0.0, 0.0});
  const Expr z = concat(at.z) / corrector.size;
  // Where z is next to nothing, its second difference is rounding.
  const Expr dz = du * operation(Op::sqrt, {dot(z, z) + 1e-6 / corrector.dt});
  const Expr in_z = total(driver(0, 1) + driver(0, -1) - 2.0 * driver(0, 0)) / (dz * dz);
  const Expr in_both = total(driver(1, 1) + driver(-1, -1) - driver(1, -1) - driver(-1, 1)) / (4.0 * du * dz);
  return concat({in_u, in_z, in_both});
}

/// What T at the plain path's end gains with u there. A system has no steering, so its z acts through dW,
/// since z dt = E[u dW].
Expr linearised_end(const Corrector& corrector, const Expr& end, const Jet& later) {
  const Scheme& scheme = corrector.scheme;
  const Jet psi = corrector.predicted(end, later);
  Expr value = corrector.end_value(end, psi);
  if (!scheme.reads_slope || scheme.steered) return value;
  const Expr dW = corrector.carried.passage.alive * corrector.carried.dW;
  std::vector<Expr> through_z(scheme.components, 0.0);
  for (int j = 0; j < scheme.components; ++j) {
    for (int m = 0; m < scheme.components; ++m) {
      const Expr by_z =
          substitute(gradient(scheme.model.driver[j], scheme.model.z[m]),
                     jet_arguments(scheme.model, corrector.start, corrector.x, corrector.guess));
      through_z[j] = through_z[j] + dot(by_z, dW) * slice(psi.u, m);
    }
  }
  return value + concat(through_z);
}

/// The sum so far, with the weighted gain of stopping, is what stopping now would pay beyond the martingale.
Expr dual_rows(const Corrector& corrector, const Expr& path, const Expr& u, const Expr& free) {
  const PathRows rows{1};
  const Model& model = corrector.scheme.model;
  const Expr so_far = (model.obstacle.value().lower.empty() ? -1.0 : 1.0) * slice(path, rows.sum());
  const Expr gain = gain_of_stopping(model, corrector.constraints, corrector.x, u);
  const Expr begun = slice(path, rows.dual_state());
  const Expr payoff = operation(Op::select, {operation(Op::less, {-Boundary::far / 2, gain}),
                                             so_far + slice(path, 0) * gain, -Boundary::far});
  const Expr best =
      operation(Op::select, {begun, operation(Op::max, {slice(path, rows.best()), payoff}), payoff});
  const Expr stopped = operation(Op::equal, {begun, 2.0});
  return concat({operation(Op::max, {begun, 2.0 - free}), best,
                 operation(Op::select, {stopped, slice(path, rows.stopped()), so_far}), 0.0});
}

}  // namespace

Formulas node_formulas(const Corrector& corrector) {
  const Scheme& scheme = corrector.scheme;
  const Jet later = jet_input(scheme.model, "jet", corrector.kind.with_z, corrector.end, corrector.x);
  const Expr value = corrector.end_value(corrector.x, corrector.predicted(corrector.x, later));
  return {.uniforms = corrector.uniforms,
          .outputs = {{"next", variable("sum", scheme.components) +
                                   variable("weight") * likelihood_ratio(corrector) * value}}};
}

Formulas path_formulas(const Corrector& corrector) {
  const Scheme& scheme = corrector.scheme;
  const int k = scheme.components;
  const PathRows rows{k};
  const Expr path = variable("path", rows.count());
  const Jet here = jet_input(scheme.model, "jet", corrector.kind.with_z, corrector.start, corrector.x);
  const Expr expected = variable("expected", k);
  const Expr stepped = corrector.kicked(corrector.start_value(expected));
  // Where u is prescribed, the networks have no error and the path ends: they are its stopping rule.
  const Expr free = is_free(scheme.model, corrector.constraints, corrector.x, here.u);
  const auto unless_stopped = [&](const Expr& value) {
    return corrector.kind.dual ? value : operation(Op::select, {free, value, 0.0});
  };
  const Expr residual = unless_stopped(stepped - here.u);
  const Expr second = substitute(residual, {{expected, variable("second expected", k)}});

  const Expr end = variable("end x", scheme.dim);
  Jet later = jet_input(scheme.model, "end jet", corrector.kind.with_z, corrector.end, end);
  const Expr later_u = variable("later u", k);
  const Expr reached = std::exchange(later.u, later_u);
  const Expr end_value = linearised_end(corrector, end, later);

  // The plain path's law, against that of the jumps themselves.
  const Expr urged = variable("urged");
  const Expr sites = variable("sites");
  const Expr urging = scheme.model.jumps ? 1.0 - urged + urged * corrector.carried.odds / sites : 1.0;
  std::vector<Expr> uniforms = corrector.uniforms;
  uniforms.insert(uniforms.end(), {urged, sites});

  std::vector<Expr> next;
  std::vector<Expr> terms;
  std::vector<Expr> second_terms;
  for (int j = 0; j < k; ++j) {
    const Expr weights = slice(path, j * k, k);
    const Expr by_expected = gradient(dot(weights, residual), expected);
    next.push_back(likelihood_ratio(corrector) / urging *
                   substitute(gradient(dot(by_expected, end_value), later_u), {{later_u, reached}}));
    if (corrector.kind.bounded) next.back() = clip(next.back(), -most_weight, most_weight);
    terms.push_back(dot(weights, residual));
    second_terms.push_back(dot(weights, second));
  }
  next.push_back(slice(path, rows.sum(), k) + concat(terms));
  next.push_back(slice(path, rows.second_sum(), k) + concat(second_terms));
  if (corrector.kind.dual) {
    next.push_back(dual_rows(corrector, path, here.u, free));
  } else {
    const Expr kinks =
        obstacle_curvature(scheme.model, corrector.constraints, corrector.x, here.u, corrector.size);
    const Expr weighted = total(slice(path, 0, k * k)) / k * sum(free * kinks);
    next.push_back(slice(path, rows.curvature(), 4) +
                   concat({scheme.linear ? broadcast(0.0, 3) : curvatures(corrector, here), weighted}));
  }
  return {.uniforms = uniforms, .outputs = {{"next", concat(next)}, {"residual", concat(terms)}}};
}

}  // namespace cuspde
