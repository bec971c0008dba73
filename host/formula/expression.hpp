#pragma once

// The expression graph: immutable nodes, each a vector of numbers (a scalar has length 1), shared freely
// between threads. Builders fold constants and drop neutral terms, so a graph is always simplified.

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "kernels/operation.hpp"

namespace cuspde {

struct Matrix {
  int rows = 0;
  int columns = 0;
  std::vector<double> values;  ///< row-major
};

struct Node;

class Expr {
 public:
  Expr(double value = 0);  // NOLINT(google-explicit-constructor): lets formulas in C++ read as mathematics
  explicit Expr(std::shared_ptr<const Node> node) : node_(std::move(node)) {}

  const Node* operator->() const { return node_.get(); }
  /// The node's identity. Equal graphs that were built apart have different ones.
  [[nodiscard]] const Node* get() const { return node_.get(); }
  [[nodiscard]] int length() const;
  /// Whether this is a constant, or a broadcast one.
  [[nodiscard]] bool is_constant() const;
  /// Whether this is a constant whose every element is `value`.
  [[nodiscard]] bool is(double value) const;

 private:
  std::shared_ptr<const Node> node_;
};

struct Node {
  enum class Kind : std::uint8_t {
    constant,   ///< `values`
    variable,   ///< `name`; two variables are the same only if they are the same node
    operation,  ///< `op` on `operands`, whose scalars are broadcast; `copy` only broadcasts
    slice,      ///< `length` elements of operands[0] from `first`
    concat,     ///< the operands, end to end
  };

  Kind kind = Kind::constant;
  int length = 1;
  Op op = Op::copy;
  int first = 0;
  std::vector<Expr> operands{};
  std::vector<double> values{};
  std::shared_ptr<const Matrix> matrix{};
  std::string name{};
};

struct RandomVariable {
  Expr variable;
  /// `normal` or `uniform`.
  Op law = Op::normal;
};

/// Equal values give a broadcast scalar.
Expr constant(std::vector<double> values);
/// Every element of an expression that `is_constant`.
std::vector<double> elements(const Expr& constant);
Expr variable(std::string name, int length = 1);
/// An elementwise operation or a reduction. Each operand has the common length or length 1.
Expr operation(Op op, std::vector<Expr> operands);
Expr matmul(std::shared_ptr<const Matrix> matrix, const Expr& vector);
Expr slice(const Expr& vector, int first, int length = 1);
Expr concat(std::vector<Expr> parts);
/// `value` if it has that length already, otherwise the scalar repeated.
Expr broadcast(const Expr& value, int length);

Expr operator-(const Expr& a);
Expr operator+(const Expr& a, const Expr& b);
Expr operator-(const Expr& a, const Expr& b);
Expr operator*(const Expr& a, const Expr& b);
Expr operator/(const Expr& a, const Expr& b);
Expr sum(const Expr& a);
Expr dot(const Expr& a, const Expr& b);
Expr clip(const Expr& a, const Expr& low, const Expr& high);

/// Every node under `roots` once, operands first.
std::vector<Expr> nodes_in_order(std::span<const Expr> roots);
bool depends_on(const Expr& expression, const Expr& variable);

/// Pairs of a variable and what replaces it, all at once. A scalar is broadcast to the variable's length.
using Substitution = std::vector<std::pair<Expr, Expr>>;
Expr substitute(const Expr& expression, const Substitution& substitution);

}  // namespace cuspde
