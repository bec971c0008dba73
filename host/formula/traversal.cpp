// Walks over an expression graph. None recurses, so depth costs no stack.

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "host/formula/expression.hpp"

namespace cuspde {
namespace {

/// The same kind of node on other operands of the same lengths, simplified anew.
Expr rebuilt(const Expr& node, std::vector<Expr> operands) {
  if (node->kind == Node::Kind::slice) return slice(operands[0], node->first, node.length());
  if (node->kind == Node::Kind::concat) return concat(std::move(operands));
  if (node->op == Op::matmul) return matmul(node->matrix, operands[0]);
  return broadcast(operation(node->op, std::move(operands)), node.length());
}

}  // namespace

std::vector<Expr> nodes_in_order(std::span<const Expr> roots) {
  struct Visit {
    const Expr* node;
    std::size_t next_operand;
  };
  std::vector<Expr> order;
  std::unordered_set<const Node*> seen;
  std::vector<Visit> stack;
  const auto enter = [&](const Expr& node) {
    if (seen.insert(node.get()).second) stack.push_back({.node = &node, .next_operand = 0});
  };
  for (const Expr& root : roots) {
    enter(root);
    while (!stack.empty()) {
      const Expr& node = *stack.back().node;
      if (const std::size_t next = stack.back().next_operand++; next < node->operands.size()) {
        enter(node->operands[next]);
      } else {
        order.push_back(node);
        stack.pop_back();
      }
    }
  }
  return order;
}

bool depends_on(const Expr& expression, const Expr& variable) {
  return std::ranges::count(nodes_in_order({&expression, 1}), variable.get(), &Expr::get) > 0;
}

Expr substitute(const Expr& expression, const Substitution& substitution) {
  std::unordered_map<const Node*, Expr> replaced;
  for (const auto& [from, to] : substitution) replaced.emplace(from.get(), broadcast(to, from.length()));
  const auto is_replaced = [&](const Expr& node) { return replaced.contains(node.get()); };
  const auto current = [&](const Expr& node) { return is_replaced(node) ? replaced.at(node.get()) : node; };

  for (const Expr& node : nodes_in_order({&expression, 1})) {
    if (is_replaced(node) || std::ranges::none_of(node->operands, is_replaced)) continue;
    std::vector<Expr> operands = node->operands;
    std::ranges::transform(operands, operands.begin(), current);
    replaced.emplace(node.get(), rebuilt(node, std::move(operands)));
  }
  return current(expression);
}

}  // namespace cuspde
