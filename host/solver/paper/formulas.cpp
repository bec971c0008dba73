#include "host/solver/paper/formulas.hpp"

#include "host/formula/derivative.hpp"
#include "host/solver/scheme/jet.hpp"
#include "host/solver/scheme/kick.hpp"
#include "host/solver/scheme/predictor.hpp"

namespace cuspde::paper {

StepFormulas::StepFormulas(const Plan& plan)
    : design(plan),
      model(plan.problem.model()),
      interval{variable("start"), variable("end"), variable("dt")},
      x(variable("x", design.dim)),
      dW(variable("dW", design.dim)),
      kick(variable("kick", kick_length(plan.problem.noises()))),
      problem_(plan.problem),
      predictor_(plan.predictor),
      later_kick_(variable("later kick", kick.length())),
      mean_(variable("mean", design.dim)),
      later_mean_(variable("later mean", design.dim)),
      later_offset_(variable("later offset", design.components)),
      size_(variable("size", design.components)) {
  uniforms = {interval.start, interval.end, interval.dt,   kick, later_kick_,
              mean_,          later_mean_,  later_offset_, size_};
}

Numbers StepFormulas::clock(const Segment& segment, const NoisePath& noise, const Record* later) const {
  Numbers values{{"start", {segment.start}},
                 {"end", {segment.end}},
                 {"dt", {segment.length()}},
                 {"kick", step_kicks(segment, predictor_, noise).before},
                 {"later mean", std::vector<double>(design.dim)}};
  if (later == nullptr) return values;
  values["later kick"] = step_kicks(later->segment(), predictor_, noise).after;
  std::copy_n(later->numbers.at("scaling").begin(), design.dim, values.at("later mean").begin());
  values["later offset"] = later->numbers.at("u_offset");
  return values;
}

Formulas StepFormulas::start() const {
  const Expr uniform = variable("uniform", design.dim);
  const Expr low = constant(problem_.low());
  return {.draws = {{uniform, Op::uniform}},
          .outputs = {{"next", broadcast(low + (constant(problem_.high()) - low) * uniform, design.dim)}}};
}

Formulas StepFormulas::path() const {
  const Expr normal = variable("normal", design.dim);
  return {uniforms,
          {{normal}},
          {{"next", euler_step(model, interval, x, operation(Op::sqrt, {interval.dt}) * normal)}}};
}

Formulas StepFormulas::sample(bool antithetic) const {
  const Expr normal = variable("normal", design.dim);
  const Expr root = operation(Op::sqrt, {interval.dt});
  // Batch normalisation undoes any shift, so x may be centred; it keeps its scale.
  Formulas formulas{uniforms, {{normal}}, {{"x", x}, {"dW", root * normal}, {"features", x - mean_}}, "x"};
  const auto add = [&](const std::string& name, double sign) {
    const Expr next = euler_step(model, interval, x, sign * root * normal);
    formulas.outputs.insert(formulas.outputs.end(), {{name, next}, {name + " features", next - later_mean_}});
  };
  add("next", 1);
  if (antithetic) add("opposite", -1);
  return formulas;
}

Formulas StepFormulas::features() const {
  return {.uniforms = uniforms, .outputs = {{"features", x - mean_}}};
}

Formulas StepFormulas::target(bool from_data) const {
  const NoiseFlow flow(model, predictor_, interval.end, x);
  const Expr later =
      from_data ? data_jet(model, interval.end, x).u : later_offset_ + variable("u", design.components);
  const Expr psi = flow.before_corrector(from_data ? later : flow.after_corrector(later, later_kick_), kick);
  return {.uniforms = uniforms, .outputs = {{"targets", concat({psi, later})}}};
}

Expr StepFormulas::driver(const Expr& formula, const Expr& u, const Expr& v) const {
  Jet jet{u, {}, {}};
  for (int j = 0; j < design.components; ++j) jet.z.push_back(slice(v, j * design.dim, design.dim));
  return interval.dt * substitute(formula, jet_arguments(model, interval.start, x, jet));
}

Expr StepFormulas::martingale(const Expr& v) const {
  std::vector<Expr> rows;
  rows.reserve(design.components);
  for (int j = 0; j < design.components; ++j) rows.push_back(dot(slice(v, j * design.dim, design.dim), dW));
  return concat(rows);
}

Formulas StepFormulas::residual() const {
  const Expr u = variable("u", design.components);
  const Expr v = variable("v", design.network.v_outputs);
  const Expr residual =
      variable("target", design.components) - martingale(v) + driver(concat(model.driver), u, v) - u;
  const Expr weight = variable("weight", design.components);
  const auto by = [&](const Expr& output) {
    return substitute(gradient(dot(weight, residual), output), {{weight, 2.0 / design.batch * residual}});
  };
  return {.uniforms = uniforms,
          .outputs = {{"loss", dot(residual, residual)}, {"by u", by(u)}, {"by v", by(v)}}};
}

Formulas StepFormulas::pilot() const {
  const int k = design.components;
  const Expr rows = variable("target", 2 * k);
  const Expr opposite = variable("opposite", k);
  const Expr even = 0.5 * (slice(rows, 0, k) + opposite);
  const Expr level = even + driver(concat(model.driver), even, broadcast(0.0, design.network.v_outputs));
  return {
      .uniforms = uniforms,
      .outputs = {{"rows", concat({slice(rows, k, k), even, level, 0.5 * (slice(rows, 0, k) - opposite)})}}};
}

Formulas StepFormulas::fit() const {
  const int k = design.components;
  const Expr u = variable("u", k);
  const Expr v = variable("v", design.network.v_outputs);
  const Expr target = variable("target", k);
  const Expr opposite = variable("opposite", k);
  const Expr rest = driver(concat(model.driver), u, v) - u;
  const Expr first = 0.5 * (target + opposite) + rest;
  const Expr second = 0.5 * (variable("second target", k) + variable("second opposite", k)) + rest;
  // A correction to U moves the driver too: this is Newton's step for the implicit part.
  std::vector<Expr> slopes;
  slopes.reserve(k);
  for (int j = 0; j < k; ++j) slopes.push_back(slice(gradient(model.driver[j], model.u), j));
  const Expr half = 0.5 / operation(Op::max, {1.0 - driver(concat(slopes), u, v), 0.5});
  const Expr residual = half * (first + second);
  // No one sample is to rule the mean.
  const Expr bounded = clip(residual, -10.0 * size_, 10.0 * size_);
  return {.uniforms = uniforms,
          .outputs = {{"rows", concat({residual, bounded, half * (first - second),
                                       0.5 * (target - opposite) - martingale(v)})}}};
}

}  // namespace cuspde::paper
