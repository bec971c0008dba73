#include "host/solver/scheme/scheme.hpp"

#include <algorithm>
#include <unordered_set>

#include "host/formula/derivative.hpp"
#include "host/formula/linearity.hpp"
#include "host/solver/scheme/averages.hpp"
#include "host/solver/scheme/dynamics.hpp"
#include "host/solver/scheme/knots.hpp"
#include "host/solver/scheme/obstacle.hpp"

namespace cuspde {
namespace {

std::vector<Expr> slopes_of(const Model& model) {
  std::vector<Expr> slopes = model.z;
  slopes.insert(slopes.end(), model.gradient.begin(), model.gradient.end());
  return slopes;
}

std::vector<Expr> unknowns_of(const Model& model) {
  std::vector<Expr> unknowns = slopes_of(model);
  unknowns.push_back(model.u);
  for (const Average& average : model.averages) unknowns.insert(unknowns.end(), {average.mean, average.v});
  return unknowns;
}

bool reads_any(const Expr& formula, const std::vector<Expr>& variables) {
  return std::ranges::any_of(variables, [&](const Expr& one) { return depends_on(formula, one); });
}

/// In all of the variables together.
bool is_affine(const Expr& formula, const std::vector<Expr>& variables) {
  const Expr all = variable("all", std::ranges::max(variables, {}, &Expr::length).length());
  Substitution as_one;
  for (const Expr& one : variables) as_one.emplace_back(one, slice(all, 0, one.length()));
  return language::dependence(substitute(formula, as_one), all) != language::Dependence::nonlinear;
}

bool is_continuous(const Model& model, const std::vector<Expr>& formulas) {
  std::unordered_set<const Node*> varying{model.x.get()};
  for (const Expr& unknown : unknowns_of(model)) varying.insert(unknown.get());
  for (const Average& average : model.averages) varying.insert(average.y.get());
  for (const Expr& node : nodes_in_order(formulas)) {
    if (std::ranges::none_of(node->operands, [&](const Expr& a) { return varying.contains(a.get()); }))
      continue;
    if (node->kind == Node::Kind::operation && is_discontinuous(node->op)) return false;
    varying.insert(node.get());
  }
  return true;
}

bool is_linear(const Model& model) {
  std::vector<Expr> formulas = model.driver;
  for (const Average& average : model.averages) formulas.push_back(average.of);
  return is_affine(concat(formulas), unknowns_of(model)) && is_affine(concat(model.noise), {model.u});
}

bool is_linear_in_averages(const Model& model) {
  std::vector<Expr> means;
  means.reserve(model.averages.size());
  for (const Average& average : model.averages) means.push_back(average.mean);
  return means.empty() || is_affine(concat(model.driver), means);
}

bool has_exact_paths(const Model& model) {
  if (!steps_exactly(model) || model.wall() != nullptr || model.jumps) return false;
  if (!model.transport) return true;
  const Expr all = concat({model.transport->field, model.drift, model.diffusion});
  return !depends_on(all, model.x) && !depends_on(all, model.t);
}

/// Whether some x decides between a jump and none, or between a landing inside the domain and outside.
bool jumps_by_place(const Model& model) {
  return model.jumps && (depends_on(model.jumps->rate, model.x) || model.wall() != nullptr);
}

bool has_one_side(const Model& model) {
  return model.obstacle && (model.obstacle->lower.empty() || model.obstacle->upper.empty());
}

// b . z = (sigma b) . gradient, which is the generator's term for the drift sigma b.
Model with_transport_in_drift(Model model) {
  if (model.driver.size() != 1 || !is_affine(model.driver[0], slopes_of(model))) return model;
  const Expr transport = diffusion_at(model, model.t, model.x, gradient(model.driver[0], model.z[0])) +
                         gradient(model.driver[0], model.gradient[0]);
  if (reads_any(transport, unknowns_of(model))) return model;
  model.drift = model.drift + transport;
  model.driver[0] = substitute(model.driver[0], {{model.z[0], 0.0}, {model.gradient[0], 0.0}});
  return model;
}

/// Where paths stay in a box, so do the points at which a step reads its coefficients.
Model within_box(Model model) {
  const Boundary* wall = model.wall();
  if (wall == nullptr || wall->low.empty() || steps_exactly(model)) return model;
  const Substitution inside{{model.x, clip(model.x, constant(wall->low), constant(wall->high))}};
  model.drift = substitute(model.drift, inside);
  model.diffusion = substitute(model.diffusion, inside);
  return model;
}

}  // namespace

Model as_simulated(Model model) {
  if (model.transport) {
    model.drift = model.transport->drift;
    model.diffusion = model.transport->diffusion;
    model.driver = model.transport->driver;
  }
  return within_box(with_transport_in_drift(std::move(model)));
}

const char* part_beyond_the_paper(const Model& model) {
  if (model.obstacle) return "an obstacle";
  if (model.boundary) return "a boundary";
  if (model.transport) return "transport noise";
  if (model.jumps) return "jumps";
  if (!model.averages.empty()) return "averages";
  return model.stratonovich ? "Stratonovich's calculus" : nullptr;
}

bool reads_gradient(const Model& model) { return reads_any(concat(model.driver), model.gradient); }

std::vector<Expr> coefficients_of(const Model& model) {
  std::vector<Expr> all{concat(model.driver), concat(model.noise), model.drift, model.diffusion};
  const auto add = [&](const std::vector<Expr>& more) { all.insert(all.end(), more.begin(), more.end()); };
  if (model.obstacle) {
    add(model.obstacle->lower);
    add(model.obstacle->upper);
  }
  if (model.boundary) add({model.boundary->inside, concat(model.boundary->value)});
  if (model.transport) add({model.transport->field});
  if (model.jumps) add({model.jumps->rate, model.jumps->size});
  for (const Average& average : model.averages) add({average.at, average.of});
  return all;
}

Scheme::Scheme(const Model& stated, double horizon)
    : model(as_simulated(stated)),
      dim(model.x.length()),
      components(model.u.length()),
      has_driver(!concat(model.driver).is(0)),
      has_noise(!concat(model.noise).is(0)),
      reads_slope(reads_any(concat(model.driver), slopes_of(model))),
      steered(reads_slope && components == 1),
      linear(is_linear(model) && !model.obstacle),
      linear_in_averages(is_linear_in_averages(model)),
      plain_diffusion(!model.obstacle && !model.boundary && !model.transport && !model.jumps &&
                      model.averages.empty()),
      plain_stopping(has_one_side(model) && is_linear(model) && components == 1 && !reads_slope &&
                     model.averages.empty() && (!model.boundary || model.wall() != nullptr)),
      exact_paths(has_exact_paths(model)),
      needs_areas(uses_areas(model)),
      continuous_data(is_continuous(model, model.data)),
      continuous_coefficients(is_continuous(model, coefficients_of(model)) && !jumps_by_place(model)),
      knots(find_knots(coefficients_of(model), model.t, horizon)),
      dates(dates_of(model)) {
  model = with_linearised_averages(std::move(model));
}

}  // namespace cuspde
