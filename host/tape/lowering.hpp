#pragma once

#include <string>
#include <vector>

#include "host/formula/evaluator.hpp"
#include "host/formula/expression.hpp"
#include "kernels/tape.hpp"

namespace cuspde {

struct Output {
  std::string name;
  Expr value;
};

/// What a tape is to compute. Every variable that is neither uniform nor drawn is an input, known by its
/// name.
struct Formulas {
  /// The variables that are the same for all samples of a replica.
  std::vector<Expr> uniforms{};
  /// They take consecutive Philox blocks from block 0.
  std::vector<RandomVariable> draws{};
  /// The first decides how many samples a run covers.
  std::vector<Output> outputs{};
  /// The input that `Draw::pooled` applies to, if any.
  std::string pooled{};
};

/// A named argument of a tape.
struct Port {
  std::string name;
  int rows = 0;
};

struct LoweredTape {
  Tape tape;
  /// Gives the tape's parameters from the values of `uniforms`.
  Evaluator parameters;
  int parameter_count = 0;
  /// Those that the outputs depend on; inputs and outputs in the order of their slots.
  std::vector<Port> uniforms;
  std::vector<Port> inputs;
  std::vector<Port> outputs;
};

LoweredTape lower(const Formulas& formulas);

}  // namespace cuspde
