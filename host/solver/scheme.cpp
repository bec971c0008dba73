#include "host/solver/scheme.hpp"

#include <algorithm>
#include <cmath>

#include "host/formula/derivative.hpp"
#include "host/solver/kick.hpp"
#include "host/solver/predictor.hpp"

namespace cuspde {
namespace {

/// The random numbers of one step of X.
class StepDraws {
 public:
  explicit StepDraws(const Scheme& scheme)
      : scheme_(scheme),
        normal_(variable("normal", scheme.design.dim)),
        left_(variable("left", scheme.design.dim)),
        right_(variable("right", scheme.design.dim)) {}

  [[nodiscard]] std::vector<RandomVariable> all() const { return {{normal_}, {left_}, {right_}}; }
  [[nodiscard]] Expr increment(double sign = 1) const { return sign * root() * normal_; }

  [[nodiscard]] Expr next_x(double sign = 1) const {
    if (scheme_.design.paper) return euler_step(scheme_.model, scheme_.interval, scheme_.x, increment(sign));
    return corrected_step(scheme_.model, scheme_.interval, scheme_.x,
                          {increment(sign), sign * root() * left_, root() * right_});
  }

 private:
  [[nodiscard]] Expr root() const { return operation(Op::sqrt, {scheme_.interval.dt}); }

  const Scheme& scheme_;
  Expr normal_;
  Expr left_;
  Expr right_;
};

/// The even part of a target is noisy through u's curvature. These terms have mean 0 given X_i, and cancel
/// that noise for a Hessian that is a multiple of the identity plus one of z z'. U learns their weights.
Expr control_variates(const Scheme& scheme, const Expr& dW, const std::vector<Expr>& v) {
  const int d = scheme.design.dim;
  const int k = scheme.design.components;
  const Expr& dt = scheme.interval.dt;
  const Expr radial = (dot(dW, dW) / dt - d) / std::sqrt(2.0 * d);
  std::vector<Expr> terms;
  for (int j = 0; j < k; ++j) {
    const Expr along = dot(v[j], dW);
    const Expr square = dot(v[j], v[j]);
    const Expr axial = (along * along / dt - square) / (std::sqrt(2.0) * (square + 1e-4 * d));
    terms.push_back(slice(scheme.outputs.u, k + j) * radial + slice(scheme.outputs.u, 2 * k + j) * axial);
  }
  const Expr ratio = scheme.frame[Entry::z_scale] / scheme.frame[Entry::u_scale];
  return ratio * ratio * dt * d * concat(terms);
}

Expr dot_rows(const std::vector<Expr>& rows, const Expr& vector) {
  std::vector<Expr> products;
  products.reserve(rows.size());
  for (const Expr& row : rows) products.push_back(dot(row, vector));
  return concat(products);
}

}  // namespace

Scheme::Scheme(const Plan& of)
    : plan(of),
      design(plan),
      model(plan.problem.model()),
      clock(variable("clock", 3 + 2 * kick_length(design.noises))),
      frame(design, "frame"),
      later_frame(design, "later frame"),
      interval{slice(clock, 0), slice(clock, 1), slice(clock, 2)},
      later_kick(slice(clock, 3, kick_length(design.noises))),
      kick(slice(clock, 3 + later_kick.length(), later_kick.length())),
      x(variable("X", design.dim)),
      features(variable("features", design.network.inputs)),
      outputs(design, "network") {}

Pair::Pair(const Design& design)
    : dW(variable("dW", design.dim)),
      target(variable("target", design.components)),
      mirrored(variable("mirrored target", design.components)) {}

std::vector<double> quiet_clock(const Plan& plan, int step) {
  std::vector<double> clock{plan.times[step], plan.times[step + 1],
                            std::abs(plan.times[step + 1] - plan.times[step])};
  clock.resize(clock.size() + 2 * static_cast<std::size_t>(kick_length(plan.problem.noises())));
  return clock;
}

std::vector<double> clock_values(const Plan& plan, const NoisePath& noise, int step) {
  std::vector<double> clock = quiet_clock(plan, step);
  const auto rest = std::ranges::copy(step_kicks(plan, noise, step + 1).after, clock.begin() + 3).out;
  std::ranges::copy(step_kicks(plan, noise, step).before, rest);
  return clock;
}

Formulas start_formulas(const Scheme& scheme) {
  const Expr uniform = variable("uniform", scheme.design.dim);
  const Expr choice = variable("choice", 3);
  Expr position = uniform;
  if (!scheme.design.paper) {
    // In many dimensions a uniform sample never comes near the box's centre or its diagonal, where people
    // ask for answers. So some samples move part of the way to a point of the diagonal.
    const Expr moved = operation(Op::less, {slice(choice, 0), 0.25});
    position = uniform + moved * slice(choice, 1) * (slice(choice, 2) - uniform);
  }
  const Expr low = constant(scheme.plan.problem.low());
  const Expr x = low + (constant(scheme.plan.problem.high()) - low) * position;
  return {.uniforms = scheme.uniforms(),
          .draws = {{uniform, Op::uniform}, {choice, Op::uniform}},
          .outputs = {broadcast(x, scheme.design.dim)}};
}

Formulas path_formulas(const Scheme& scheme) {
  const StepDraws draws(scheme);
  return {scheme.uniforms(), {{scheme.x}}, draws.all(), {draws.next_x()}};
}

Formulas sample_formulas(const Scheme& scheme, bool mirrored) {
  const StepDraws draws(scheme);
  std::vector<Expr> outputs{concat({scheme.x, draws.increment()}), scheme.frame.features(scheme.x)};
  for (int side = 0; side < (mirrored ? 2 : 1); ++side) {
    const Expr next = draws.next_x(side == 0 ? 1 : -1);
    outputs.insert(outputs.end(), {next, scheme.later_frame.features(next)});
  }
  return {scheme.uniforms(), {{scheme.x}}, draws.all(), outputs};
}

Formulas target_formulas(const Scheme& scheme, bool from_data) {
  const Model& model = scheme.model;
  const Expr& t = scheme.interval.end;
  const Expr& x = scheme.x;
  const NoiseFlow flow(model, scheme.plan.predictor, t, model.x);
  const Jet later = from_data
                        ? data_jet(model, t, x)
                        : Jet{scheme.later_frame.finished_u(scheme.outputs, scheme.features),
                              scheme.later_frame.gradient_z(model, t, x, scheme.outputs, scheme.features)};
  const Expr at_node = from_data ? model.u : flow.after_corrector(model.u, scheme.later_kick);
  const Jet psi = map_jet(model, t, x, flow.before_corrector(at_node, scheme.kick), later);
  const Expr target = psi.u + (1 - scheme.theta()) * scheme.interval.dt * driver_at(model, t, x, psi);
  return {.uniforms = scheme.uniforms(),
          .inputs = {{x}, {scheme.features}, {scheme.outputs.u}, {scheme.outputs.gradient}},
          .outputs = {concat({target, later.u, psi.u})}};
}

Expr even_residual(const Scheme& scheme, const Pair& pair, const Jet& jet, const std::vector<Expr>& v) {
  const Expr driver = driver_at(scheme.model, scheme.interval.start, scheme.x, jet);
  Expr residual =
      (0.5 * (pair.target + pair.mirrored) - jet.u + scheme.theta() * scheme.interval.dt * driver) /
      scheme.frame[Entry::u_scale];
  if (scheme.design.paper) return residual;
  return residual - control_variates(scheme, pair.dW, v);
}

Expr odd_residual(const Scheme& scheme, const Pair& pair, const std::vector<Expr>& v) {
  const Expr odd = (pair.target - pair.mirrored) / (2.0 * scheme.frame[Entry::z_scale]);
  return (odd - dot_rows(v, pair.dW)) / operation(Op::sqrt, {scheme.interval.dt * scheme.design.dim});
}

Formulas residual_formulas(const Scheme& scheme) {
  const Pair pair(scheme.design);
  const NetworkOutputs& outputs = scheme.outputs;
  const Expr u = scheme.frame.network_u(outputs);
  // Gradients do not pass through a variable that is replaced only after the differentiation.
  Substitution held;
  Expr residual;
  Expr pull;
  if (scheme.design.paper) {
    const Jet jet{u, scheme.frame.v_z(outputs, scheme.features)};
    residual = pair.target - dot_rows(jet.z, pair.dW) +
               scheme.interval.dt * driver_at(scheme.model, scheme.interval.start, scheme.x, jet) - u;
    pull = residual;
  } else {
    NetworkOutputs fixed = outputs;
    fixed.v = variable("fixed V", outputs.v.length());
    held.emplace_back(fixed.v, outputs.v);
    residual = concat({even_residual(scheme, pair, {u, scheme.frame.v_z(fixed, scheme.features)},
                                     scheme.frame.unit_v(fixed, scheme.features)),
                       odd_residual(scheme, pair, scheme.frame.unit_v(outputs, scheme.features))});
    // One wild sample would fill Adam's second moments for thousands of steps.
    pull = clip(residual, -100.0, 100.0);
  }
  const Expr weight = variable("weight", residual.length());
  const auto by = [&](const Expr& output) {
    return substitute(
        substitute(gradient(dot(weight, residual), output), {{weight, 2.0 / scheme.design.batch * pull}}),
        held);
  };
  return {
      .uniforms = scheme.uniforms(),
      .inputs =
          {{scheme.x, pair.dW}, {scheme.features}, {outputs.u}, {outputs.v}, {pair.target}, {pair.mirrored}},
      .outputs = {substitute(dot(residual, residual), held), by(outputs.u), by(outputs.v)}};
}

}  // namespace cuspde
