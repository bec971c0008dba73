#include "host/solver/scheme/jumps.hpp"

#include <numeric>

namespace cuspde {
namespace {

/// A sub-step that would have more jumps than this is too long, and the measurement says so.
constexpr double most_chance = 0.9;

int slot_rows(const Jumps& jumps) { return jumps.rate.length() + count_of(jumps.draws); }

}  // namespace

int count_of(std::span<const RandomVariable> draws) {
  return std::transform_reduce(draws.begin(), draws.end(), 0, std::plus{},
                               [](const RandomVariable& draw) { return draw.variable.length(); });
}

Substitution drawn_from(std::span<const RandomVariable> draws, const Expr& rows, const Expr& sign) {
  Substitution values;
  int first = 0;
  for (const auto& [drawn, law] : draws) {
    const Expr part = slice(rows, std::exchange(first, first + drawn.length()), drawn.length());
    // A uniform draw must stay above 0, since formulas take its logarithm.
    values.emplace_back(drawn,
                        law == Op::normal ? sign * part : clip(0.5 + sign * (part - 0.5), 3e-8, 1 - 6e-8));
  }
  return values;
}

Formulas jump_marks(const Jumps& jumps, int taken) {
  Formulas formulas{.draws = {{variable("taken", taken)}, {variable("site", 2)}}};
  std::vector<Expr> rows;
  for (int slot = 0; slot < 2; ++slot) {
    rows.push_back(
        formulas.draws.emplace_back(variable("clocks", jumps.rate.length()), Op::uniform).variable);
    for (const auto& [drawn, law] : jumps.draws)
      rows.push_back(formulas.draws.emplace_back(variable("mark", drawn.length()), law).variable);
  }
  formulas.outputs = {{"marks", concat(rows)}};
  return formulas;
}

Formulas jump_modes(int taken) {
  const Expr sites = variable("sites");
  const Expr urged = variable("urged");
  const Expr uniform = variable("site", 2);
  const Expr site = operation(Op::min, {operation(Op::floor, {sites * slice(uniform, 0)}), sites - 1.0});
  const Expr sometimes = operation(Op::select, {operation(Op::less, {slice(uniform, 1), urged}), site, -1.0});
  // Whether clocks ring by chance, the site that is forced, and the sign of the marks.
  return {
      .uniforms = {sites, urged},
      .draws = {{variable("taken", taken)}, {uniform, Op::uniform}},
      .outputs = {{"modes", concat({0.0, -1.0, 1.0, 1.0, site, 1.0, 1.0, site, -1.0, 1.0, sometimes, 1.0})}}};
}

JumpSlots::JumpSlots(const Model& model, Expr t, Expr dt, Expr first_site)
    : model_(model),
      jumps_(model.jumps.value()),
      t_(std::move(t)),
      dt_(std::move(dt)),
      first_site_(std::move(first_site)),
      marks_(variable("marks", 2 * slot_rows(jumps_))),
      mode_(variable("mode", jump_mode_rows)) {}

Expr JumpSlots::ring(const Expr& x) {
  const int clocks = jumps_.rate.length();
  const Expr marks = slice(marks_, slot_ * slot_rows(jumps_), slot_rows(jumps_));
  Substitution values{{model_.t, t_}, {model_.x, x}};
  const Expr rate = substitute(jumps_.rate, values);
  // A negative rate gives no number, and stops the solve.
  const Expr checked =
      operation(Op::select, {operation(Op::less, {rate, 0.0}), operation(Op::sqrt, {rate}), rate});
  const Expr m = broadcast(operation(Op::min, {checked * dt_, most_chance}), clocks);
  const Expr chance = slot_ == 0 ? 0.5 * m : operation(Op::select, {rang_, m, m * (1.0 - m) / (2.0 - m)});

  std::vector<double> indices(clocks);
  std::iota(indices.begin(), indices.end(), slot_ * clocks);
  const Expr forced = operation(Op::equal, {slice(mode_, 1) - first_site_, constant(indices)});
  const Expr by_chance = slice(mode_, 0) * operation(Op::less, {slice(marks, 0, clocks), chance});
  const Expr counted = operation(Op::max, {forced, by_chance});
  rang_ = counted * operation(Op::less, {0.0, chance});
  log_quiet = log_quiet + sum(operation(Op::log1p, {-chance}));
  odds = odds + sum(counted / operation(Op::max, {chance, 1e-30}));
  ++slot_;

  if (!jumps_.draws.empty()) {
    const Substitution drawn =
        drawn_from(jumps_.draws, slice(marks, clocks, marks.length() - clocks), slice(mode_, 2));
    values.insert(values.end(), drawn.begin(), drawn.end());
  }
  return x + operation(Op::select, {rang_, substitute(jumps_.size, values), 0.0});
}

}  // namespace cuspde
