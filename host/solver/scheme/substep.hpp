#pragma once

// One sub-step of X with all that may happen in it, in this order: a jump, the noise's transport, the
// diffusion, the rest of the transport, the wall, and another jump.

#include "host/solver/scheme/corrector.hpp"
#include "host/solver/scheme/knots.hpp"

namespace cuspde {

/// The normal numbers that a sub-step draws for W.
int drawn_normals(const Scheme& scheme);

/// Inputs: "x", "increments" and "control"; W as a "direction" times a "factor", with the areas' "normals";
/// and those of `JumpSlots`.
struct Substep {
  explicit Substep(const Corrector& corrector);

  /// The values of `uniforms` for sub-step n. Only transport reads the noise.
  static Numbers clock(const Scheme& scheme, const Substeps& times, int n, const NoisePath* noise);

  std::vector<Expr> uniforms;
  Expr next;
  Expr next_increments;
};

}  // namespace cuspde
