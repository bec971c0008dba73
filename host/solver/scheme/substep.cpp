#include "host/solver/scheme/substep.hpp"

#include "host/solver/scheme/jumps.hpp"
#include "host/solver/scheme/kick.hpp"
#include "host/solver/scheme/transport.hpp"

namespace cuspde {

int drawn_normals(const Scheme& scheme) { return scheme.needs_areas ? 3 * scheme.dim : scheme.dim; }

Substep::Substep(const Corrector& corrector) {
  const Scheme& scheme = corrector.scheme;
  const Model& model = scheme.model;
  const int d = scheme.dim;
  const auto uniform = [&](const char* name, int length = 1) {
    return uniforms.emplace_back(variable(name, length));
  };
  // Coefficients are read at the middle time: that has order 2, and never falls on a jump.
  const Expr middle = uniform("middle");
  const Expr dt = uniform("dt");
  const Control& control = corrector.control;
  const Expr root = operation(Op::sqrt, {dt});
  const Expr factor = variable("factor");
  const Expr noise = root * factor * variable("direction", d);
  Increments w{noise + dt * control.tilt, 0.0, 0.0};
  if (scheme.needs_areas) {
    const Expr normals = variable("normals", drawn_normals(scheme));
    w.area_left = root * operation(Op::sign, {factor}) * slice(normals, d, d);
    w.area_right = root * slice(normals, 2 * d, d);
  }
  Model steered = model;
  steered.drift =
      steered.drift + diffusion_at(steered, steered.t, steered.x, control.by_z) + control.by_gradient;

  Carried carried = corrector.carried;
  carried.log_ratio = carried.log_ratio - dot(control.tilt, noise + 0.5 * dt * control.tilt);
  carried.dW = carried.dW + w.dW;
  std::optional<Wall> wall;
  if (model.wall() != nullptr)
    wall.emplace(model, Interval{uniform("from"), uniform("to"), dt}, uniform("lead"));
  std::optional<JumpSlots> slots;
  if (model.jumps) slots.emplace(model, middle, dt, uniform("first site"));
  const auto jumped = [&](const Expr& x, double share) {
    if (!slots) return x;
    return wall ? wall->land(x, slots->ring(x), share, carried.passage) : slots->ring(x);
  };
  const auto carried_along = [&](const Expr& x, const char* name) {
    return transported(model, middle, x, uniform(name, model.dB.length()));
  };

  const Expr from = jumped(corrector.x, 0);
  next = corrected_step(steered, {middle, middle, dt}, carried_along(from, "first dB"), w);
  next = carried_along(broadcast(next, d), "second dB");
  if (wall) next = wall->meet(from, next, carried.passage);
  next = jumped(next, 1);
  if (slots) {
    carried.log_quiet = carried.log_quiet + slots->log_quiet;
    carried.odds = carried.odds + slots->odds;
  }
  next_increments = carried.rows(scheme);
}

Numbers Substep::clock(const Scheme& scheme, const Substeps& times, int n, const NoisePath* noise) {
  const Model& model = scheme.model;
  const Segment segment{times[n], times[n + 1]};
  Numbers clock{{"middle", {(segment.start + segment.end) / 2}}, {"dt", {segment.length()}}};
  if (model.wall() != nullptr) {
    clock["from"] = {segment.inner_start()};
    clock["to"] = {segment.inner_end()};
    clock["lead"] = {std::abs(segment.start - times.front()) - std::abs(times.back() - times.front()) / 2};
  }
  if (model.jumps) clock["first site"] = {jump_sites(*model.jumps, n)};
  if (model.transport) {
    // X meets the kicks in the order opposite to u's.
    const StepKicks kicks = step_kicks(segment, Predictor::flow, *noise);
    const auto increment = [&](const std::vector<double>& kick) {
      return std::vector(kick.begin() + 1, kick.begin() + 1 + model.dB.length());
    };
    clock["first dB"] = increment(kicks.after);
    clock["second dB"] = increment(kicks.before);
  }
  return clock;
}

}  // namespace cuspde
