#include "host/formula/expression.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>

#include "host/formula/evaluator.hpp"

namespace cuspde {
namespace {

using Kind = Node::Kind;

constexpr double largest_expanded_power = 16;

/// Deletes through a queue, since a deep graph would overflow the stack if each node deleted its operands.
void release(const Node* node) {
  thread_local std::vector<const Node*>* waiting = nullptr;
  if (waiting != nullptr) {
    waiting->push_back(node);
    return;
  }
  std::vector<const Node*> queue;
  waiting = &queue;
  delete node;
  while (!queue.empty()) {
    const Node* next = queue.back();
    queue.pop_back();
    delete next;
  }
  waiting = nullptr;
}

Expr share(Node node) { return Expr(std::shared_ptr<const Node>(new Node(std::move(node)), release)); }

void require(bool holds, const char* rule) {
  if (!holds) throw std::invalid_argument(rule);
}

bool is_operation(const Expr& a, Op op) { return a->kind == Kind::operation && a->op == op; }

Expr without_broadcast(const Expr& a) { return is_operation(a, Op::copy) ? a->operands[0] : a; }

/// Whether this is a scalar times a vector. The scalar comes first, and the vector is not scaled itself.
bool is_scaled(const Expr& a) {
  return is_operation(a, Op::multiply) && a.length() > 1 && a->operands[0].length() == 1;
}

bool all_constant(const std::vector<Expr>& operands) {
  return std::ranges::all_of(operands, &Expr::is_constant);
}

/// The node, or its value if its operands are constants.
Expr folded(Node node) {
  if (!all_constant(node.operands)) return share(std::move(node));
  std::vector<std::vector<double>> values;
  values.reserve(node.operands.size());
  for (const Expr& operand : node.operands) values.push_back(elements(operand));
  std::vector<double> result(node.length);
  evaluate(node, std::vector<std::span<const double>>(values.begin(), values.end()), result);
  return constant(std::move(result));
}

int common_length(const std::vector<Expr>& operands) {
  int length = 1;
  for (const Expr& operand : operands) {
    require(length == 1 || operand.length() == 1 || operand.length() == length, "operands differ in length");
    length = std::max(length, operand.length());
  }
  return length;
}

Expr whole_power(const Expr& base, int exponent) {
  if (exponent == 0) return 1;
  if (exponent < 0) return 1 / whole_power(base, -exponent);
  const Expr half = whole_power(base, exponent / 2);
  return exponent % 2 == 0 ? half * half : half * half * base;
}

std::optional<Expr> simpler_power(const Expr& a, const Expr& b) {
  if (b->kind != Kind::constant || b.length() != 1) return {};
  const double exponent = b->values[0];
  if (exponent == 0.5) return operation(Op::sqrt, {a});
  if (exponent == -0.5) return 1 / operation(Op::sqrt, {a});
  if (exponent != std::floor(exponent) || std::fabs(exponent) > largest_expanded_power) return {};
  return whole_power(a, static_cast<int>(exponent));
}

std::optional<Expr> simpler_product(const Expr& a, const Expr& b) {
  if (a.is(0) || b.is(0)) return 0;
  if (a.is(1)) return b;
  if (b.is(1)) return a;
  if (a.length() > 1 && b.length() == 1) return b * a;
  if (a.length() == 1 && is_scaled(b)) return (a * b->operands[0]) * b->operands[1];
  if (a.is(-1)) return -b;
  if (b.is(-1)) return -a;
  return {};
}

std::optional<Expr> simpler_sum(const Expr& a, const Expr& b) {
  if (a.is(0)) return b;
  if (b.is(0)) return a;
  if (is_operation(b, Op::negate)) return a - b->operands[0];
  if (is_operation(a, Op::negate)) return b - a->operands[0];
  return {};
}

std::optional<Expr> simpler_choice(const Expr& condition, const Expr& yes, const Expr& no) {
  if (yes.is(0) && no.is(0)) return 0;
  if (condition->kind != Kind::constant || condition.length() != 1) return {};
  if (std::isnan(condition->values[0])) return condition;
  return condition.is(0) ? no : yes;
}

/// An elementwise operation without its neutral terms. The result may still need broadcasting.
std::optional<Expr> simpler(Op op, const std::vector<Expr>& operands) {
  const Expr& a = operands.front();
  const Expr& b = operands.back();
  switch (op) {
    case Op::copy: return a;
    case Op::negate:
      if (is_operation(a, Op::negate)) return a->operands[0];
      if (is_scaled(a)) return -a->operands[0] * a->operands[1];
      return {};
    case Op::add: return simpler_sum(a, b);
    case Op::subtract:
      if (b.is(0)) return a;
      if (a.is(0)) return -b;
      return {};
    case Op::multiply: return simpler_product(a, b);
    case Op::divide:
      if (a.is(0) || b.is(1)) return a;
      return {};
    case Op::power: return simpler_power(a, b);
    case Op::multiply_add: return a * operands[1] + b;
    case Op::select: return simpler_choice(a, operands[1], b);
    default: return {};
  }
}

Expr elementwise(Op op, std::vector<Expr> operands) {
  const int length = common_length(operands);
  for (Expr& operand : operands) operand = without_broadcast(operand);
  if (!all_constant(operands)) {
    if (const auto result = simpler(op, operands)) return broadcast(*result, length);
  }
  const int computed = common_length(operands);
  return broadcast(
      folded({.kind = Kind::operation, .length = computed, .op = op, .operands = std::move(operands)}),
      length);
}

Expr inner_product(const Expr& a, const Expr& b) {
  const int length = common_length({a, b});
  if (without_broadcast(a).length() == 1) return without_broadcast(a) * sum(broadcast(b, length));
  if (without_broadcast(b).length() == 1) return without_broadcast(b) * sum(a);
  if (is_scaled(a)) return a->operands[0] * dot(a->operands[1], b);
  if (is_scaled(b)) return b->operands[0] * dot(a, b->operands[1]);
  return folded({.kind = Kind::operation, .op = Op::dot, .operands = {a, b}});
}

Expr reduction(Op op, const Expr& a) {
  if (Expr element = without_broadcast(a); element.length() == 1) {
    if (op == Op::sum) return a.length() * element;
    if (op == Op::product) return operation(Op::power, {element, static_cast<double>(a.length())});
    return element;
  }
  if (op == Op::sum && is_operation(a, Op::multiply)) return dot(a->operands[0], a->operands[1]);
  return folded({.kind = Kind::operation, .op = op, .operands = {a}});
}

/// Two neighbours in a concat as one: repeats of a scalar, or adjoining slices of a vector.
std::optional<Expr> joined(const Expr& a, const Expr& b) {
  const int length = a.length() + b.length();
  const Expr left = without_broadcast(a);
  const Expr right = without_broadcast(b);
  if (left.length() == 1 &&
      (left.get() == right.get() || (left->kind == Kind::constant && right.is(left->values[0])))) {
    return broadcast(left, length);
  }
  if (a->kind == Kind::slice && b->kind == Kind::slice && a->operands[0].get() == b->operands[0].get() &&
      a->first + a.length() == b->first) {
    return slice(a->operands[0], a->first, length);
  }
  return {};
}

}  // namespace

Expr::Expr(double value) : Expr(share({.values = {value}})) {}

int Expr::length() const { return node_->length; }

bool Expr::is_constant() const { return without_broadcast(*this)->kind == Kind::constant; }

bool Expr::is(double value) const {
  const Expr element = without_broadcast(*this);
  return element->kind == Kind::constant && element.length() == 1 && element->values[0] == value;
}

Expr constant(std::vector<double> values) {
  require(!values.empty(), "a constant needs an element");
  const int length = static_cast<int>(values.size());
  if (std::ranges::count(values, values[0]) == length) return broadcast(values[0], length);
  return share({.length = length, .values = std::move(values)});
}

std::vector<double> elements(const Expr& constant) {
  require(constant.is_constant(), "only a constant has elements");
  std::vector<double> values = without_broadcast(constant)->values;
  values.resize(constant.length(), values[0]);
  return values;
}

Expr variable(std::string name, int length) {
  require(length >= 1, "a variable needs an element");
  return share({.kind = Kind::variable, .length = length, .name = std::move(name)});
}

Expr operation(Op op, std::vector<Expr> operands) {
  require(is_elementwise(op) || is_reduction(op), "the operation is neither elementwise nor a reduction");
  require(std::ssize(operands) == operand_count(op), "wrong number of operands");
  if (op == Op::dot) return inner_product(operands[0], operands[1]);
  return is_reduction(op) ? reduction(op, operands[0]) : elementwise(op, std::move(operands));
}

Expr matmul(std::shared_ptr<const Matrix> matrix, const Expr& vector) {
  const int rows = matrix->rows;
  const Expr operand = broadcast(vector, matrix->columns);
  if (operand.is(0) || std::ranges::all_of(matrix->values, [](double value) { return value == 0; })) {
    return broadcast(0, rows);
  }
  if (rows == 1) return dot(constant(matrix->values), operand);
  if (matrix->columns == 1) return constant(matrix->values) * operand;
  return folded({.kind = Kind::operation,
                 .length = rows,
                 .op = Op::matmul,
                 .operands = {operand},
                 .matrix = std::move(matrix)});
}

Expr slice(const Expr& vector, int first, int length) {
  require(first >= 0 && length >= 1 && length <= vector.length() - first, "a slice must lie in its vector");
  if (length == vector.length()) return vector;
  if (is_operation(vector, Op::copy)) return broadcast(vector->operands[0], length);
  if (vector->kind == Kind::slice) return slice(vector->operands[0], vector->first + first, length);
  if (vector->kind == Kind::constant) {
    return constant(std::vector(vector->values.begin() + first, vector->values.begin() + first + length));
  }
  if (vector->kind != Kind::concat) {
    return share({.kind = Kind::slice, .length = length, .first = first, .operands = {vector}});
  }
  std::vector<Expr> parts;
  int start = 0;
  for (const Expr& part : vector->operands) {
    const int from = std::max(first, start);
    const int to = std::min(first + length, start + part.length());
    if (from < to) parts.push_back(slice(part, from - start, to - from));
    start += part.length();
  }
  return concat(std::move(parts));
}

Expr concat(std::vector<Expr> parts) {
  require(!parts.empty(), "a concat needs a part");
  Node node{.kind = Kind::concat, .length = 0};
  for (Expr& part : parts) {
    node.length += part.length();
    for (const Expr& piece :
         part->kind == Kind::concat ? std::span(part->operands) : std::span<const Expr>(&part, 1)) {
      const auto both = node.operands.empty() ? std::nullopt : joined(node.operands.back(), piece);
      if (both) node.operands.pop_back();
      node.operands.push_back(both.value_or(piece));
    }
  }
  return node.operands.size() == 1 ? node.operands[0] : folded(std::move(node));
}

Expr broadcast(const Expr& value, int length) {
  if (value.length() == length) return value;
  require(value.length() == 1 && length > 1, "only a scalar can be broadcast");
  return share({.kind = Kind::operation, .length = length, .op = Op::copy, .operands = {value}});
}

Expr operator-(const Expr& a) { return operation(Op::negate, {a}); }
Expr operator+(const Expr& a, const Expr& b) { return operation(Op::add, {a, b}); }
Expr operator-(const Expr& a, const Expr& b) { return operation(Op::subtract, {a, b}); }
Expr operator*(const Expr& a, const Expr& b) { return operation(Op::multiply, {a, b}); }
Expr operator/(const Expr& a, const Expr& b) { return operation(Op::divide, {a, b}); }
Expr sum(const Expr& a) { return operation(Op::sum, {a}); }
Expr dot(const Expr& a, const Expr& b) { return operation(Op::dot, {a, b}); }
Expr clip(const Expr& a, const Expr& low, const Expr& high) {
  return operation(Op::min, {operation(Op::max, {a, low}), high});
}

}  // namespace cuspde
