#include "host/formula/derivative.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <stdexcept>
#include <unordered_map>

namespace cuspde {
namespace {

Expr call(Op op, const Expr& a) { return operation(op, {a}); }
Expr call(Op op, const Expr& a, const Expr& b) { return operation(op, {a, b}); }
Expr choose(const Expr& condition, const Expr& yes, const Expr& no) {
  return operation(Op::select, {condition, yes, no});
}

/// The derivative of the result by a node: `value` where `mask` is not 0, and 0 elsewhere. The mask is
/// applied last, so that nothing in a dropped branch reaches the gradient, not even a NaN. Either may be a
/// scalar.
struct Adjoint {
  Expr value = 0;
  Expr mask = 0;

  [[nodiscard]] Expr applied() const { return choose(mask, value, 0); }
  [[nodiscard]] Adjoint times(const Expr& factor) const { return {.value = value * factor, .mask = mask}; }
  [[nodiscard]] Adjoint over(const Expr& divisor) const { return {.value = value / divisor, .mask = mask}; }
  [[nodiscard]] Adjoint where(const Expr& condition) const {
    return {.value = value, .mask = choose(mask, condition, 0)};
  }
  /// At a cusp the divisor vanishes, and the derivative is taken to be 0.
  [[nodiscard]] Adjoint over_nonzero(const Expr& divisor) const { return over(divisor).where(divisor); }

  [[nodiscard]] Adjoint part(int first, int length) const {
    const auto cut = [&](const Expr& a) { return a.length() == 1 ? a : slice(a, first, length); };
    return {.value = cut(value), .mask = cut(mask)};
  }

  /// The adjoint beyond a linear map that mixes the elements.
  template <class Map>
  [[nodiscard]] Adjoint mixed(const Map& map) const {
    if (mask.length() == 1) return {.value = map(value), .mask = mask};
    return {.value = map(applied()), .mask = call(Op::largest, call(Op::abs, mask))};
  }
};

Adjoint operator+(const Adjoint& a, const Adjoint& b) {
  if (a.mask.is(0)) return b;
  if (b.mask.is(0)) return a;
  if (a.mask.get() == b.mask.get()) return {.value = a.value + b.value, .mask = a.mask};
  return {.value = a.applied() + b.applied(), .mask = b.mask.is(1) ? 1 : choose(a.mask, 1, b.mask)};
}

/// What a node's users have passed back to it, by range of elements.
class Contributions {
 public:
  void add(int first, int length, const Adjoint& adjoint) {
    Adjoint& total = ranges_[{first, length}];
    total = total + adjoint;
  }

  /// The sum. The parts are laid end to end, so n indexings of a vector cost O(n) and not n vectors.
  [[nodiscard]] Adjoint total(int length, bool apply_masks) const {
    std::map<int, Adjoint> segments{{0, {}}, {length, {}}};
    for (const auto& [range, adjoint] : ranges_) {
      segments.try_emplace(range.first);
      segments.try_emplace(range.first + range.second);
    }
    Adjoint whole;
    for (const auto& [range, adjoint] : ranges_) {
      const auto [first, count] = range;
      if (count == length) {
        whole = adjoint;
        continue;
      }
      for (auto at = segments.find(first); at->first < first + count; ++at) {
        at->second = at->second + adjoint.part(at->first - first, std::next(at)->first - at->first);
      }
    }
    if (segments.size() == 2) return whole;

    std::vector<Expr> values;
    std::vector<Expr> masks;
    for (auto at = segments.begin(); at->first < length; ++at) {
      const int count = std::next(at)->first - at->first;
      values.push_back(broadcast(apply_masks ? at->second.applied() : at->second.value, count));
      masks.push_back(broadcast(apply_masks ? 1 : at->second.mask, count));
    }
    const Expr mask = concat(std::move(masks));
    return whole + Adjoint{.value = concat(std::move(values)), .mask = mask.is(1) ? 1 : mask};
  }

 private:
  std::map<std::pair<int, int>, Adjoint> ranges_;
};

/// For each element, the product of all the others; by halving, since dividing would fail at a zero.
Expr product_of_others(const Expr& a) {
  if (a.length() == 1) return 1;
  const int half = a.length() / 2;
  const bool odd = a.length() % 2 == 1;
  const Expr left = slice(a, 0, half);
  const Expr right = slice(a, half, half);
  const Expr outer = product_of_others(odd ? concat({left * right, slice(a, 2 * half)}) : left * right);
  const Expr shared = slice(outer, 0, half);
  const Expr paired = concat({shared * right, shared * left});
  return odd ? concat({paired, slice(outer, half)}) : paired;
}

std::shared_ptr<const Matrix> transposed(const Matrix& matrix) {
  auto result =
      std::make_shared<Matrix>(Matrix{.rows = matrix.columns, .columns = matrix.rows, .values = {}});
  result->values.reserve(matrix.values.size());
  const auto columns = static_cast<std::size_t>(matrix.columns);
  for (std::size_t column = 0; column < columns; ++column) {
    for (std::size_t at = column; at < matrix.values.size(); at += columns) {
      result->values.push_back(matrix.values[at]);
    }
  }
  return result;
}

/// The chain rule through y = op(a, b, ...), from y's adjoint `g` to that of operand number `which`.
Adjoint through(const Expr& y, std::size_t which, const Adjoint& g) {
  const Expr& a = y->operands.front();
  const Expr& b = y->operands.back();
  const Expr& own = y->operands[which];
  const bool first = which == 0;
  const Expr& other = first ? b : a;
  switch (y->op) {
    case Op::copy:
    case Op::add:
    case Op::sum: return g;
    case Op::negate: return g.times(-1);
    case Op::abs: return g.times(call(Op::sign, a));
    case Op::sqrt: return g.times(0.5).over_nonzero(y);
    case Op::exp: return g.times(y);
    case Op::expm1: return g.times(call(Op::exp, a));
    case Op::log: return g.over(a);
    case Op::log1p: return g.over(1 + a);
    case Op::sin: return g.times(call(Op::cos, a));
    case Op::cos: return g.times(-1).times(call(Op::sin, a));
    case Op::tan: return g.times(1 + y * y);
    case Op::asin: return g.over_nonzero(call(Op::sqrt, 1 - a * a));
    case Op::acos: return g.times(-1).over_nonzero(call(Op::sqrt, 1 - a * a));
    case Op::atan: return g.over(1 + a * a);
    case Op::sinh: return g.times(call(Op::cosh, a));
    case Op::cosh: return g.times(call(Op::sinh, a));
    case Op::tanh: return g.times(1 - y * y);
    case Op::asinh: return g.over(call(Op::sqrt, a * a + 1));
    case Op::acosh: return g.over_nonzero(call(Op::sqrt, a * a - 1));
    case Op::atanh: return g.over(1 - a * a);
    case Op::erf: return g.times(2 * std::numbers::inv_sqrtpi).times(call(Op::exp, -(a * a)));
    case Op::erfc: return g.times(-2 * std::numbers::inv_sqrtpi).times(call(Op::exp, -(a * a)));
    case Op::subtract: return g.times(first ? 1 : -1);
    case Op::multiply:
    case Op::dot: return g.times(other);
    case Op::divide: return first ? g.over(b) : g.times(-1).times(y / b);
    case Op::power: {
      if (!first) return g.times(y * call(Op::log, a)).where(a);
      const Expr smooth = call(Op::less_equal, 1, b);
      return g.times(b).times(call(Op::power, a, b - 1)).where(smooth.is(1) ? 1 : choose(smooth, 1, a));
    }
    // A tie goes to the first operand.
    case Op::min: return g.where(call(first ? Op::less_equal : Op::less, own, other));
    case Op::max: return g.where(call(first ? Op::less_equal : Op::less, other, own));
    case Op::atan2: return g.times(first ? b : -a).over_nonzero(a * a + b * b);
    case Op::multiply_add: return which == 2 ? g : g.times(y->operands[1 - which]);
    case Op::select: return first ? Adjoint{} : g.where(which == 1 ? a : call(Op::equal, a, 0));
    case Op::product: return g.times(product_of_others(a));
    case Op::smallest:
    case Op::largest: {
      // Tied elements share alike.
      const Expr attains = call(Op::equal, a, y);
      return g.over(sum(attains)).where(attains);
    }
    case Op::matmul: return g.mixed([&](const Expr& value) { return matmul(transposed(*y->matrix), value); });
    default: return {};  // piecewise constant
  }
}

using Pending = std::unordered_map<const Node*, Contributions>;

/// Hands a node's adjoint to those of its operands that are pending.
void pass_back(const Expr& node, const Adjoint& adjoint, Pending& pending) {
  const bool square = node->operands.size() == 2 && node->operands[0].get() == node->operands[1].get() &&
                      (node->op == Op::multiply || node->op == Op::dot);
  if (square) {
    pending.at(node->operands[0].get())
        .add(0, node->operands[0].length(), through(node, 0, adjoint.times(2)));
    return;
  }
  int end = 0;
  for (std::size_t which = 0; which < node->operands.size(); ++which) {
    const int length = node->operands[which].length();
    end += length;
    const auto found = pending.find(node->operands[which].get());
    if (found == pending.end()) continue;
    Contributions& target = found->second;
    if (node->kind == Node::Kind::slice) {
      target.add(node->first, node.length(), adjoint);
    } else if (node->kind == Node::Kind::concat) {
      target.add(0, length, adjoint.part(end - length, length));
    } else if (is_elementwise(node->op) && length < node.length()) {
      const auto gather = [&](const Expr& value) { return sum(broadcast(value, node.length())); };
      target.add(0, 1, through(node, which, adjoint).mixed(gather));
    } else {
      target.add(0, length, through(node, which, adjoint));
    }
  }
}

}  // namespace

Expr gradient(const Expr& scalar, const Expr& variable) {
  if (scalar.length() != 1) throw std::invalid_argument("only a scalar has a gradient");
  const std::vector<Expr> order = nodes_in_order({&scalar, 1});

  Pending pending{{variable.get(), {}}};
  const auto is_pending = [&](const Expr& node) { return pending.contains(node.get()); };
  for (const Expr& node : order) {
    if (std::ranges::any_of(node->operands, is_pending)) pending.try_emplace(node.get());
  }
  if (is_pending(scalar)) pending.at(scalar.get()).add(0, 1, {.value = 1, .mask = 1});

  for (std::size_t at = order.size(); at-- > 0;) {
    const Expr& node = order[at];
    if (!is_pending(node) || node.get() == variable.get()) continue;
    const Adjoint adjoint = pending.extract(node.get()).mapped().total(node.length(), false);
    if (!adjoint.mask.is(0) && !adjoint.value.is(0)) pass_back(node, adjoint, pending);
  }
  return broadcast(pending.at(variable.get()).total(variable.length(), true).applied(), variable.length());
}

}  // namespace cuspde
