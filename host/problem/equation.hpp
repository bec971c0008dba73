#pragma once

#include <optional>

#include "host/formula/evaluator.hpp"
#include "host/problem/coefficients.hpp"

namespace cuspde::language {

struct CompiledEquation {
  Model model;
  bool is_initial = false;
  std::optional<Evaluator> exact;  ///< of t, x and B
};

/// Reads `[equation]`, which is known to have a diffusion, and the sections that add to it.
CompiledEquation read_equation(const Entry& root, const Extents& extents, const Region& region,
                               Constants& constants);

}  // namespace cuspde::language
