#include "host/filter/likelihood.hpp"

#include <algorithm>
#include <numbers>
#include <unordered_set>

namespace cuspde::filtering {
namespace {

bool is_operation(const Expr& node, Op op) { return node->kind == Node::Kind::operation && node->op == op; }

/// Whether element j of the terms reads no value of y but j.
bool keeps_apart(const Expr& terms, const Expr& y) {
  std::unordered_set<const Node*> reading{y.get()};
  return std::ranges::all_of(nodes_in_order({&terms, 1}), [&](const Expr& node) {
    const auto reads = [&](const Expr& operand) { return reading.contains(operand.get()); };
    if (std::ranges::none_of(node->operands, reads)) return true;
    reading.insert(node.get());
    return node->kind == Node::Kind::operation && is_elementwise(node->op);
  });
}

/// The vector whose sum the formula is, if its form shows one.
std::optional<Expr> terms_of(const Expr& formula) {
  if (is_operation(formula, Op::sum)) return formula->operands[0];
  if (is_operation(formula, Op::dot)) return formula->operands[0] * formula->operands[1];
  const bool scaled = is_operation(formula, Op::multiply) || is_operation(formula, Op::divide);
  if (!scaled && !is_operation(formula, Op::negate)) return std::nullopt;
  std::vector<Expr> operands = formula->operands;
  const bool second = formula->op == Op::multiply && operands.front().is_constant();
  if (scaled && !second && !operands.back().is_constant()) return std::nullopt;
  Expr& inner = second ? operands.back() : operands.front();
  const std::optional<Expr> terms = terms_of(inner);
  if (!terms) return std::nullopt;
  inner = *terms;
  return operation(formula->op, operands);
}

}  // namespace

Likelihood gaussian_likelihood(const Expr& mean, const Expr& std) {
  const int count = std::max(mean.length(), std.length());
  Likelihood likelihood{.y = variable("y", count), .share = variable("share", count), .value = 0.0};
  const Expr& share = likelihood.share;
  const auto present = [&](const Expr& terms) { return sum(operation(Op::select, {share, terms, 0.0})); };
  const Expr residual = (likelihood.y - mean) / std;
  likelihood.chi_square = present(share * residual * residual);
  // y times share is the increment that was observed, and its variance is std^2 share.
  const Expr variance = 2 * std::numbers::pi * share * (std * std);
  likelihood.value = -0.5 * (likelihood.chi_square + present(operation(Op::log, {variance})));
  return likelihood;
}

Likelihood stated_likelihood(const Expr& formula, const Expr& y) {
  Likelihood likelihood{.y = y, .share = variable("share", y.length()), .value = formula};
  const std::optional<Expr> terms = terms_of(formula);
  likelihood.separable = terms && terms->length() == y.length() && keeps_apart(*terms, y);
  if (likelihood.separable) likelihood.value = sum(operation(Op::select, {likelihood.share, *terms, 0.0}));
  return likelihood;
}

std::optional<int> first_unread(const Expr& formula, const Expr& variable) {
  std::vector<bool> read(variable.length(), formula.get() == variable.get());
  for (const Expr& node : nodes_in_order({&formula, 1})) {
    if (std::ranges::count(node->operands, variable.get(), &Expr::get) == 0) continue;
    if (node->kind != Node::Kind::slice) return std::nullopt;
    std::fill_n(read.begin() + node->first, node.length(), true);
  }
  const auto unread = std::find(read.begin(), read.end(), false);
  return unread == read.end() ? std::nullopt : std::optional(static_cast<int>(unread - read.begin()));
}

}  // namespace cuspde::filtering
