#include "host/solver/gauges.hpp"

#include <algorithm>
#include <utility>

#include "host/formula/derivative.hpp"
#include "host/solver/predictor.hpp"

namespace cuspde {
namespace {

/// The variables of a sample, as gauges.hpp lists them.
struct Sample {
  explicit Sample(const Scheme& of)
      : scheme(of),
        first(of.design),
        second(of.design),
        later_u(variable("later u", of.design.components)),
        predicted(variable("predicted", of.design.components)),
        hidden(variable("hidden", of.design.network.width)) {}

  [[nodiscard]] Formulas formulas(std::vector<Expr> rows) const {
    for (Expr& row : rows) row = broadcast(row, scheme.design.components);
    return {.uniforms = scheme.uniforms(),
            .inputs = {{scheme.x, first.dW},
                       {variable("same X", scheme.design.dim), second.dW},
                       {scheme.features},
                       {first.target, later_u, predicted},
                       {second.target},
                       {first.mirrored},
                       {second.mirrored},
                       {scheme.outputs.u, scheme.outputs.v, scheme.outputs.gradient},
                       {hidden}},
            .outputs = {concat(std::move(rows))}};
  }

  [[nodiscard]] Jet jet() const {
    if (!scheme.design.uses_z) {
      return {scheme.frame.network_u(scheme.outputs), scheme.frame.v_z(scheme.outputs, scheme.features)};
    }
    return scheme.frame.finished(scheme.model, scheme.interval.start, scheme.x, scheme.outputs,
                                 scheme.features);
  }

  const Scheme& scheme;
  Pair first;
  Pair second;
  Expr later_u;
  Expr predicted;
  Expr hidden;
};

Expr absolute(const Expr& value) { return operation(Op::abs, {value}); }
Expr norm(const Expr& value) { return operation(Op::sqrt, {dot(value, value)}); }

/// Each component's derivative by the variable that `by` names for it, reduced to a number.
template <class By, class Reduce>
Expr driver_slopes(const Scheme& scheme, const Jet& jet, By by, Reduce reduce) {
  std::vector<Expr> slopes;
  slopes.reserve(scheme.design.components);
  for (int j = 0; j < scheme.design.components; ++j) {
    slopes.push_back(
        reduce(j, substitute(gradient(scheme.model.driver[j], by(j)),
                             driver_arguments(scheme.model, scheme.interval.start, scheme.x, jet))));
  }
  return concat(slopes);
}

}  // namespace

Formulas pilot_formulas(const Scheme& scheme) {
  const Sample sample(scheme);
  const Model& model = scheme.model;
  const Expr& t = scheme.interval.start;
  const Expr even = 0.5 * (sample.first.target + sample.first.mirrored);
  const Expr driver = driver_at(model, t, scheme.x, {even, std::vector<Expr>(model.z.size(), 0.0)});
  const Expr guess = even + scheme.theta() * scheme.interval.dt * driver;
  return sample.formulas(
      {guess, 0.5 * (sample.first.target - sample.first.mirrored), sum(drift_at(model, t, scheme.x)),
       sum(diffusion_at(model, t, scheme.x, sample.first.dW)), sample.later_u, sample.predicted, guess});
}

Formulas fit_formulas(const Scheme& scheme) {
  const Sample sample(scheme);
  const Jet jet = sample.jet();
  const std::vector<Expr> v = scheme.frame.unit_v(scheme.outputs, scheme.features);
  const Expr first = even_residual(scheme, sample.first, jet, v);
  const Expr second = even_residual(scheme, sample.second, jet, v);
  // A correction to U moves the driver too: this is Newton's step for the implicit part.
  const Expr slope = driver_slopes(
      scheme, jet, [&](int) { return scheme.model.u; },
      [](int j, const Expr& by_u) { return slice(by_u, j); });
  const Expr half = 0.5 / operation(Op::max, {1.0 - scheme.theta() * scheme.interval.dt * slope, 0.5});
  const Expr residual = half * (first + second);
  Formulas formulas = sample.formulas(
      {residual, half * (first - second), odd_residual(scheme, sample.first, v), jet.u, absolute(jet.u)});
  // The fit's large, cancelling weights fail far out in the tails, and the next step's fit would chase one
  // such sample with larger weights still. A tighter bound would bias data with a narrow peak.
  // It follows u's size, since a flat u can move by many times its spread.
  const Expr most = 10.0 * scheme.frame[Entry::u_size] / scheme.frame[Entry::u_scale];
  const Expr bounded = clip(residual, -most, most);
  formulas.outputs.push_back(scheme.design.skip ? concat({1.0, sample.hidden, scheme.features, bounded})
                                                : concat({1.0, sample.hidden, bounded}));
  return formulas;
}

Formulas audit_formulas(const Scheme& scheme) {
  const Sample sample(scheme);
  const Model& model = scheme.model;
  const auto& [start, end, dt] = scheme.interval;
  const Expr& x = scheme.x;
  const Jet jet = sample.jet();
  const Expr ahead = euler_step(model, scheme.interval, x, sample.first.dW);
  const Expr mirrored = euler_step(model, scheme.interval, x, -sample.first.dW);

  const Expr stiffness =
      dt * driver_slopes(
               scheme, jet, [&](int) { return model.u; }, [](int, const Expr& by_u) { return norm(by_u); });
  const Expr tilt = dt * driver_slopes(
                             scheme, jet, [&](int j) { return model.z[j]; },
                             [&](int j, const Expr& by_z) {
                               const Expr z = jet.z[j] / slice(scheme.frame[Entry::z_scale], j);
                               const Expr along = dot(by_z, z);
                               return along * along / (dot(z, z) + 1e-12);
                             });
  // The trapezoidal rule's error through u, and through t against Simpson's rule. The paper's rule is of
  // first order.
  const Expr driver = dt * driver_at(model, start, x, jet);
  const Expr late = dt * driver_at(model, end, x, jet);
  const Expr middle = dt * driver_at(model, 0.5 * (start + end), x, jet);
  const Expr driver_error =
      scheme.design.paper
          ? 0.5 * stiffness * absolute(driver) + absolute(middle - driver)
          : stiffness * stiffness * absolute(driver) / 12.0 + absolute(2.0 * middle - driver - late) / 3.0;
  const Expr driver_bend =
      0.5 * dt * (driver_at(model, end, ahead, jet) + driver_at(model, end, mirrored, jet)) - late;

  // The predictor in use, against a finer flow over the same noise.
  const NoiseFlow flow(model, scheme.plan.predictor, end, x);
  const NoiseFlow fine(model, Predictor::flow, end, x, 2);
  const Expr noise_error =
      flow.before_corrector(jet.u, scheme.kick) - fine.before_corrector(jet.u, scheme.kick);
  const auto noise_at = [&](const Expr& t, const Expr& place) {
    return NoiseFlow(model, Predictor::euler, t, place).euler_term(jet.u, scheme.kick);
  };
  const Expr noise_bend = 0.5 * (noise_at(end, ahead) + noise_at(end, mirrored)) - noise_at(start, x);

  const Expr inverse = scheme.frame[Entry::x_inverse];
  const Expr drift_change = norm(dt * inverse * (drift_at(model, end, ahead) - drift_at(model, start, x)));
  const Expr diffusion_change = norm(inverse * (diffusion_at(model, end, ahead, sample.first.dW) -
                                                diffusion_at(model, start, x, sample.first.dW)));
  return sample.formulas({stiffness, tilt, driver_error, driver, driver_bend, noise_error, noise_at(start, x),
                          noise_bend, drift_change, diffusion_change, norm(inverse * (ahead - x))});
}

}  // namespace cuspde
