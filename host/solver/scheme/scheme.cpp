#include "host/solver/scheme/scheme.hpp"

#include <algorithm>
#include <unordered_set>

#include "host/formula/derivative.hpp"
#include "host/formula/linearity.hpp"
#include "host/solver/scheme/dynamics.hpp"
#include "host/solver/scheme/knots.hpp"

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
  for (const Expr& node : nodes_in_order(formulas)) {
    if (std::ranges::none_of(node->operands, [&](const Expr& a) { return varying.contains(a.get()); }))
      continue;
    if (node->kind == Node::Kind::operation && is_discontinuous(node->op)) return false;
    varying.insert(node.get());
  }
  return true;
}

}  // namespace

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

bool reads_gradient(const Model& model) { return reads_any(concat(model.driver), model.gradient); }

std::vector<Expr> coefficients_of(const Model& model) {
  return {concat(model.driver), concat(model.noise), model.drift, model.diffusion};
}

Scheme::Scheme(const Model& stated, double horizon)
    : model(with_transport_in_drift(stated)),
      dim(model.x.length()),
      components(model.u.length()),
      has_driver(!concat(model.driver).is(0)),
      has_noise(!concat(model.noise).is(0)),
      reads_slope(reads_any(concat(model.driver), slopes_of(model))),
      steered(reads_slope && components == 1),
      linear(is_affine(concat(model.driver), unknowns_of(model)) &&
             is_affine(concat(model.noise), {model.u})),
      exact_paths(steps_exactly(model)),
      needs_areas(uses_areas(model)),
      continuous_data(is_continuous(model, model.data)),
      continuous_coefficients(is_continuous(model, coefficients_of(model))),
      knots(find_knots(coefficients_of(model), model.t, horizon)) {}

}  // namespace cuspde
