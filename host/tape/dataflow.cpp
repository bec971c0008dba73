#include "host/tape/dataflow.hpp"

#include <algorithm>
#include <map>
#include <tuple>
#include <unordered_map>
#include <utility>

namespace cuspde {
namespace {

using Kind = Node::Kind;

class Numbering {
 public:
  explicit Numbering(std::span<const Expr> uniforms) : uniforms_(uniforms) {}

  /// The expression's operands must have been added.
  void add(const Expr& node) {
    Computation value{.kind = node->kind,
                      .op = node->op,
                      .length = node->length,
                      .first = node->first,
                      .matrix = node->matrix,
                      .variable = node->kind == Kind::variable ? node.get() : nullptr};
    for (const Expr& operand : node->operands) value.operands.push_back(number(operand));
    const bool uniform =
        node->kind == Kind::variable
            ? std::ranges::any_of(uniforms_, [&](const Expr& known) { return known.get() == node.get(); })
            : std::ranges::all_of(value.operands, [&](int operand) { return is_uniform(operand); });
    if (uniform) value.uniform = node;
    numbers_[node.get()] = uniform ? intern(std::move(value)) : rearrange(std::move(value));
  }

  [[nodiscard]] int number(const Expr& node) const { return numbers_.at(node.get()); }

  int intern_uniform(const Expr& node) {
    values.push_back({.length = node.length(), .uniform = node});
    return static_cast<int>(values.size()) - 1;
  }

  std::vector<Computation> values;

 private:
  using Key = std::tuple<Kind, Op, int, int, std::vector<int>, const void*, const void*, std::vector<double>>;

  [[nodiscard]] bool is_uniform(int value) const { return values[value].uniform.has_value(); }

  int intern(Computation value) {
    if (value.kind == Kind::operation &&
        (value.op == Op::add || value.op == Op::multiply || value.op == Op::dot)) {
      // A uniform operand goes first.
      std::ranges::sort(value.operands, {},
                        [&](int operand) { return std::pair(!is_uniform(operand), operand); });
    }
    Key key{value.kind,     value.op,           value.length,   value.first,
            value.operands, value.matrix.get(), value.variable, {}};
    if (value.kind == Kind::constant) {
      std::get<7>(key) = value.uniform.value()->values;
      // NaN has no place in the order of keys.
      if (std::ranges::any_of(std::get<7>(key), [](double x) { return std::isnan(x); })) {
        return intern_uniform(value.uniform.value());
      }
    }
    const auto [place, is_new] = known_.try_emplace(std::move(key), static_cast<int>(values.size()));
    if (is_new) values.push_back(std::move(value));
    return place->second;
  }

  int combine_uniforms(Op op, int a, int b) {
    const Expr node = operation(op, {values[a].uniform.value(), values[b].uniform.value()});
    return intern({.op = op, .length = node.length(), .operands = {a, b}, .uniform = node});
  }

  /// a / p becomes (1 / p) a, and p (q a) becomes (p q) a, for uniform p and q.
  int rearrange(Computation value) {
    if (value.kind != Kind::operation) return intern(std::move(value));
    if (value.op == Op::divide && is_uniform(value.operands[1])) {
      const int one = intern({.kind = Kind::constant, .uniform = Expr(1.0)});
      value.op = Op::multiply;
      value.operands = {combine_uniforms(Op::divide, one, value.operands[1]), value.operands[0]};
    }
    if (value.op == Op::multiply) {
      if (is_uniform(value.operands[1])) std::swap(value.operands[0], value.operands[1]);
      const Computation inner = values[value.operands[1]];
      if (is_uniform(value.operands[0]) && inner.kind == Kind::operation && inner.op == Op::multiply &&
          is_uniform(inner.operands[0])) {
        value.operands = {combine_uniforms(Op::multiply, value.operands[0], inner.operands[0]),
                          inner.operands[1]};
      }
    }
    return intern(std::move(value));
  }

  std::span<const Expr> uniforms_;
  std::unordered_map<const Node*, int> numbers_;
  std::map<Key, int> known_;
};

std::vector<int> count_uses(const std::vector<Computation>& values, const std::vector<int>& roots) {
  std::vector<int> uses(values.size());
  for (const int root : roots) ++uses[root];
  for (auto index = std::ssize(values) - 1; index >= 0; --index) {
    if (uses[index] == 0 || values[index].uniform) continue;
    for (const int operand : values[index].operands) ++uses[operand];
  }
  return uses;
}

/// Merges a product into the sum or difference that reads it, where that saves an instruction.
void fuse_products(Numbering& numbering, const std::vector<int>& uses) {
  std::vector<Computation>& values = numbering.values;
  for (std::size_t index = 0; index < uses.size(); ++index) {
    const Computation sum = values[index];
    if (sum.uniform || sum.kind != Kind::operation || (sum.op != Op::add && sum.op != Op::subtract)) continue;
    for (const int side : {1, 0}) {
      const Computation product = values[sum.operands[side]];
      if (product.uniform || product.kind != Kind::operation || product.op != Op::multiply ||
          product.length != sum.length) {
        continue;
      }
      std::vector<int> operands{product.operands[0], product.operands[1], sum.operands[1 - side]};
      if (sum.op == Op::subtract) {
        // The sign goes into a uniform operand.
        int& negated = operands[side == 1 ? 0 : 2];
        const std::optional<Expr> uniform = values[negated].uniform;
        if (!uniform) continue;
        negated = numbering.intern_uniform(-*uniform);
      }
      values[index].op = Op::multiply_add;
      values[index].operands = operands;
      break;
    }
  }
}

}  // namespace

Dataflow analyse(std::span<const Expr> roots, std::span<const Expr> uniforms) {
  Numbering numbering(uniforms);
  for (const Expr& node : nodes_in_order(roots)) numbering.add(node);
  Dataflow flow;
  for (const Expr& root : roots) flow.roots.push_back(numbering.number(root));
  fuse_products(numbering, count_uses(numbering.values, flow.roots));
  flow.values = std::move(numbering.values);
  flow.uses = count_uses(flow.values, flow.roots);
  return flow;
}

}  // namespace cuspde
