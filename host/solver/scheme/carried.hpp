#pragma once

#include "host/solver/scheme/boundary.hpp"
#include "host/solver/scheme/scheme.hpp"

namespace cuspde {

/// What a walk gathers over one step besides X. A buffer has rows only for what the equation needs, and they
/// start at 0.
struct Carried {
  /// From the input "increments".
  explicit Carried(const Scheme& scheme);
  [[nodiscard]] Expr rows(const Scheme& scheme) const;

  Expr input;
  /// The logarithm of the tilt's likelihood ratio.
  Expr log_ratio;
  /// For a system that reads z.
  Expr dW;
  Passage passage;
  /// As in `JumpSlots`.
  Expr log_quiet;
  Expr odds;
};

}  // namespace cuspde
