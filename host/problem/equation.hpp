#pragma once

#include <optional>

#include "host/formula/evaluator.hpp"
#include "host/problem/constants.hpp"
#include "host/problem/model.hpp"

namespace cuspde::language {

struct Extents {
  int dim = 1;
  int noises = 1;
  double horizon = 1;
};

struct CompiledEquation {
  Model model;
  bool is_initial = false;
  std::optional<Evaluator> exact;  ///< of t, x and B
};

/// Reads `[equation]`, which is known to have a diffusion.
CompiledEquation read_equation(const Entry& table, const Extents& extents, Constants& constants);

}  // namespace cuspde::language
