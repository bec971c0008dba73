#include "host/formula/linearity.hpp"

#include <algorithm>
#include <unordered_map>

namespace cuspde::language {
namespace {

using enum Dependence;

Dependence of_sum(std::span<const Dependence> terms) {
  const Dependence highest = std::ranges::max(terms);
  return highest == linear && std::ranges::count(terms, none) > 0 ? affine : highest;
}

Dependence of_node(const Expr& node, std::span<const Dependence> operands) {
  if (node.is(0)) return zero;
  if (operands.empty() || std::ranges::max(operands) <= none) return none;
  if (node->kind != Node::Kind::operation) return of_sum(operands);
  switch (node->op) {
    case Op::copy:
    case Op::negate:
    case Op::add:
    case Op::subtract:
    case Op::sum:
    case Op::matmul: return of_sum(operands);
    case Op::multiply:
    case Op::dot: return std::ranges::min(operands) <= none ? std::ranges::max(operands) : nonlinear;
    case Op::divide: return operands[1] <= none ? operands[0] : nonlinear;
    case Op::select: return operands[0] <= none ? of_sum(operands.subspan(1)) : nonlinear;
    default: return nonlinear;
  }
}

}  // namespace

Dependence dependence(const Expr& expression, const Expr& variable) {
  std::unordered_map<const Node*, Dependence> known{{variable.get(), linear}};
  std::vector<Dependence> operands;
  for (const Expr& node : nodes_in_order({&expression, 1})) {
    operands.clear();
    for (const Expr& operand : node->operands) operands.push_back(known.at(operand.get()));
    known.emplace(node.get(), of_node(node, operands));
  }
  return known.at(expression.get());
}

}  // namespace cuspde::language
