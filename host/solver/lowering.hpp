#pragma once

#include <vector>

#include "host/formula/evaluator.hpp"
#include "host/formula/expression.hpp"
#include "kernels/tape.hpp"

namespace cuspde {

struct RandomVariable {
  Expr variable;
  /// `normal` or `uniform`.
  Op law = Op::normal;
};

/// What a tape is to compute, and where each variable comes from.
struct Formulas {
  /// The variables that are the same for all samples of a replica.
  std::vector<Expr> uniforms{};
  /// For each slot, the variables whose rows it stacks.
  std::vector<std::vector<Expr>> inputs{};
  /// They take consecutive Philox blocks from block 0.
  std::vector<RandomVariable> draws{};
  /// The rows of each slot.
  std::vector<Expr> outputs{};
};

struct LoweredTape {
  Tape tape;
  /// Gives the tape's parameters from the values of the uniforms.
  Evaluator parameters;
  int parameter_count = 0;
};

LoweredTape lower(const Formulas& formulas);

}  // namespace cuspde
