#include "host/problem/sigma.hpp"

#include <cmath>

#include "host/formula/derivative.hpp"
#include "host/formula/evaluator.hpp"

namespace cuspde {
namespace {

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

template <class Visit>
void visit_columns(const Model& model, const Expr& mix, Visit visit) {
  const int d = model.dW.length();
  const Evaluator column({broadcast(mix, d)}, {model.dW});
  for (int r = 0; r < d; ++r) visit(column({unit_vector(d, r)}));
}

}  // namespace

std::vector<double> unit_vector(int length, int index) {
  std::vector<double> unit(length);
  unit[index] = 1;
  return unit;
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

std::optional<Factors> factors_of(const Model& model) { return factorise(model, model.diffusion); }

std::vector<std::vector<double>> columns_of(const Model& model, const Expr& mix) {
  std::vector<std::vector<double>> columns;
  visit_columns(model, mix, [&](std::vector<double> column) { columns.push_back(std::move(column)); });
  return columns;
}

Expr spread_of(const Model& model, const Expr& mix) {
  std::vector<double> spread(model.dW.length());
  visit_columns(model, mix, [&](const std::vector<double>& column) {
    for (std::size_t j = 0; j < spread.size(); ++j) spread[j] += column[j] * column[j];
  });
  for (double& value : spread) value = std::sqrt(value);
  return constant(spread);
}

}  // namespace cuspde
