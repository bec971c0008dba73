#pragma once

// The first half of lowering: one value for each distinct computation, rearranged to do less for each sample.

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "host/formula/expression.hpp"

namespace cuspde {

struct Computation {
  Node::Kind kind = Node::Kind::operation;
  Op op = Op::copy;
  int length = 1;
  int first = 0;
  /// Indices of other values: earlier ones, unless they are uniform.
  std::vector<int> operands{};
  std::shared_ptr<const Matrix> matrix{};
  /// The node of a variable.
  const Node* variable = nullptr;
  /// Set where the value is the same for all samples, so that the host computes it once, in double.
  std::optional<Expr> uniform{};
};

struct Dataflow {
  std::vector<Computation> values;
  /// The value of each root.
  std::vector<int> roots;
  /// How often each value is read for each sample, the roots included. The others need no computing.
  std::vector<int> uses;
};

/// `uniforms` are the variables that do not differ between samples.
Dataflow analyse(std::span<const Expr> roots, std::span<const Expr> uniforms);

}  // namespace cuspde
