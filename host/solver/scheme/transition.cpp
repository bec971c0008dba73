#include "host/solver/scheme/transition.hpp"

#include <numbers>

#include "host/formula/derivative.hpp"
#include "host/solver/scheme/dynamics.hpp"

namespace cuspde {
namespace {

/// Up to here the full rule's 2 d + 1 nodes cost less than the noise that they remove.
constexpr int most_directions = 5;

Expr length_of(const Expr& vector) { return operation(Op::sqrt, {dot(vector, vector) + 1e-20}); }

Formulas draw_formulas(int drawn, bool merged) {
  const Expr normal = variable("normal", drawn);
  return {.draws = {{normal}},
          .outputs = {
              {"normals", merged ? (variable("first half", drawn) + normal) / std::numbers::sqrt2 : normal}}};
}

/// The first direction is that of the plain path, so that the rules of two grids share their noise.
Formulas rule_formulas(int dim, int drawn, int directions) {
  const Expr normal = slice(variable("normals", drawn), 0, dim);
  const Expr uniform = variable("uniform");
  Formulas formulas{.draws = {{variable("taken", drawn)}, {uniform, Op::uniform}}};
  std::vector<Expr> axes{normal / length_of(normal)};
  while (std::ssize(axes) < directions) {
    Expr axis = formulas.draws.emplace_back(variable("axis", dim)).variable;
    for (const Expr& earlier : axes) axis = axis - dot(axis, earlier) * earlier;
    axes.push_back(axis / length_of(axis));
  }
  // -2 log U has the law chi^2(2).
  const Expr square = dot(normal, normal) - 2.0 * operation(Op::log, {uniform}) + 1e-10;
  const Expr radius = operation(Op::sqrt, {square});
  formulas.outputs = {{"axes", concat(axes)},
                      {"factors", concat({0.0, radius, -radius, length_of(normal)})},
                      {"weights", concat({1.0 - dim / square, dim / (2.0 * directions) / square})}};
  return formulas;
}

struct Substep {
  explicit Substep(const Corrector& corrector, int drawn) : x(corrector.x) {
    const Scheme& scheme = corrector.scheme;
    const int d = scheme.dim;
    const Control& control = corrector.control;
    // Coefficients are read at the middle time: that has order 2, and never falls on a jump.
    const Interval interval{uniforms[0], uniforms[0], uniforms[1]};
    const Expr root = operation(Op::sqrt, {interval.dt});
    const Expr factor = variable("factor");
    const Expr noise = root * factor * variable("direction", d);
    Increments w{noise + interval.dt * control.tilt, 0.0, 0.0};
    if (scheme.needs_areas) {
      const Expr normals = variable("normals", drawn);
      w.area_left = root * operation(Op::sign, {factor}) * slice(normals, d, d);
      w.area_right = root * slice(normals, 2 * d, d);
    }
    Model steered = scheme.model;
    steered.drift =
        steered.drift + diffusion_at(steered, steered.t, steered.x, control.by_z) + control.by_gradient;
    next = broadcast(corrected_step(steered, interval, x, w), d);

    const Expr before = Transition::increments_input(scheme);
    const Expr log_ratio = -dot(control.tilt, noise + 0.5 * interval.dt * control.tilt);
    increments = before + (before.length() > 1 ? concat({log_ratio, w.dW}) : log_ratio);
  }

  std::vector<Expr> uniforms{variable("middle"), variable("dt")};
  Expr x;
  Expr next;
  Expr increments;
};

Formulas step_formulas(const Substep& step) {
  return {.uniforms = step.uniforms, .outputs = {{"next", step.next}, {"next increments", step.increments}}};
}

Formulas adjoint_formulas(const Substep& step) {
  return {.uniforms = step.uniforms,
          .outputs = {{"by x", gradient(dot(variable("by next", step.x.length()), step.next), step.x)}}};
}

}  // namespace

int rule_directions(int dim) { return dim <= most_directions ? dim : 1; }

Expr Transition::increments_input(const Scheme& scheme) {
  return variable("increments", scheme.reads_slope && !scheme.steered ? 1 + scheme.dim : 1);
}

Transition::Transition(Arena& arena, const Corrector& corrector, Size size)
    : dim_(corrector.scheme.dim),
      directions_(rule_directions(dim_)),
      drawn_(corrector.scheme.needs_areas ? 3 * dim_ : dim_),
      size_(size),
      draw_(arena, draw_formulas(drawn_, false), size.samples),
      merge_(arena, draw_formulas(drawn_, true), size.samples),
      rule_(arena, rule_formulas(dim_, drawn_, directions_), size.samples),
      pair_(arena, {.outputs = {{"factors", constant({-1, 1})}, {"weights", 0.5}}}, size.samples),
      step_(arena, step_formulas(Substep(corrector, drawn_)), size.samples, size.most_substeps),
      normals_(arena.take(drawn_ * size.most_substeps, size.samples)),
      first_half_(arena.take(drawn_, size.samples)),
      axes_(arena.take(directions_ * dim_, size.samples)),
      factors_(arena.take(4, size.samples)),
      weights_(arena.take(2, size.samples)),
      states_(arena.take(dim_ * (size.adjoint ? size.most_substeps : 2), size.samples)),
      no_increments_(arena.take_cleared(increments_input(corrector.scheme).length(), size.samples)) {
  for (Floats& view : increments_) view = arena.take(no_increments_.rows, size.samples);
  if (!size.adjoint) return;
  adjoint_.emplace(arena, adjoint_formulas(Substep(corrector, drawn_)), size.samples, size.most_substeps);
  for (Floats& view : gradients_) view = arena.take(dim_, size.samples);
}

void Transition::set_substeps(std::span<const Substeps> replicas) {
  substeps_ = static_cast<int>(replicas[0].size()) - 1;
  std::vector<Numbers> sets;
  for (int n = 0; n < substeps_; ++n) {
    for (const Substeps& times : replicas) {
      sets.push_back(
          {{"middle", {(times[n] + times[n + 1]) / 2}}, {"dt", {std::abs(times[n + 1] - times[n])}}});
    }
  }
  step_.set_uniforms(sets);
  if (adjoint_) adjoint_->set_uniforms(sets);
}

void Transition::draw(const Address& address) {
  const auto at = [&](int index) {
    return Draw{address.schedules, address.first + static_cast<std::uint32_t>(index) * address.stride};
  };
  for (int n = 0; n < substeps_; ++n) {
    const Floats target = normals_.slice_rows(n * drawn_, drawn_);
    if (address.merged) {
      draw_.advance({}, {{"normals", first_half_}}, at(2 * n));
      merge_.advance({{"first half", first_half_}}, {{"normals", target}}, at(2 * n + 1));
    } else {
      draw_.advance({}, {{"normals", target}}, at(n));
    }
  }
  if (!spherical()) return pair_.evaluate({}, {{"factors", factors_}, {"weights", weights_}});
  rule_.advance({{"normals", normals_}}, {{"axes", axes_}, {"factors", factors_}, {"weights", weights_}},
                at(0));
}

ConstFloats Transition::weight(int node) const {
  return weights_.slice_rows(spherical() && node > 0 ? 1 : 0, 1);
}

ConstFloats Transition::normals(int substep) const { return normals_.slice_rows(substep * drawn_, drawn_); }

ConstFloats Transition::direction(int node, int substep) const {
  if (!spherical()) return normals(substep);
  return axes_.slice_rows(node == 0 || node == plain_path() ? 0 : (node - 1) / 2 * dim_, dim_);
}

ConstFloats Transition::factor(int node) const {
  if (!spherical() || node == 0) return factors_.slice_rows(node, 1);
  return factors_.slice_rows(node == plain_path() ? 3 : 2 - node % 2, 1);
}

Floats Transition::state(int substep) const {
  return states_.slice_rows((size_.adjoint ? substep : substep % 2) * dim_, dim_);
}

void Transition::walk(int node, ConstFloats x, ConstFloats control, Floats end) {
  last_ = {node, x, control};
  for (int n = 0; n < substeps_; ++n) {
    step_.evaluate(
        {{"x", n == 0 ? x : state(n)},
         {"direction", direction(node, n)},
         {"factor", factor(node)},
         {"normals", normals(n)},
         {"control", control},
         {"increments", n == 0 ? no_increments_ : increments_[n % 2]}},
        {{"next", n + 1 == substeps_ ? end : state(n + 1)}, {"next increments", increments_[(n + 1) % 2]}},
        n);
  }
}

ConstFloats Transition::pull_back(ConstFloats by_end) {
  for (int n = substeps_ - 1; n >= 0; --n) {
    adjoint_->evaluate({{"by next", by_end},
                        {"x", n == 0 ? last_.x : state(n)},
                        {"direction", direction(last_.node, n)},
                        {"factor", factor(last_.node)},
                        {"normals", normals(n)},
                        {"control", last_.control}},
                       {{"by x", gradients_[n % 2]}}, n);
    by_end = gradients_[n % 2];
  }
  return by_end;
}

}  // namespace cuspde
