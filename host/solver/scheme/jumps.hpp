#pragma once

// X's jumps within a sub-step. Each clock may ring once before the diffusion and once after it. With m the
// rate times the sub-step, the chances are m/2 for the first; and for the second m after a first, and else
// m (1 - m) / (2 - m). The count then has Poisson's first two factorial moments, and the order is 2.
//
// Most steps have no jump, so the quadrature is stratified. Its quiet nodes have none, and are weighted by
// the chance of that. Two more have one ring forced at a random site among the S of the step, and the others
// left to chance. Mecke's formula gives them the weight S / (the sum of 1 / chance over the sites that rang).

#include "host/problem/model.hpp"
#include "host/tape/lowering.hpp"

namespace cuspde {

/// How a walk treats the clocks. Each has `jump_mode_rows` in the output "modes" of `jump_modes`.
enum class JumpMode : std::uint8_t { quiet, forced, forced_opposite, plain };
inline constexpr int jump_mode_rows = 3;

/// S, for a step of this many sub-steps.
inline double jump_sites(const Jumps& jumps, int substeps) { return 2.0 * substeps * jumps.rate.length(); }

/// The random numbers of one sub-step's two slots, as the output "marks". The first `taken` are left alone.
Formulas jump_marks(const Jumps& jumps, int taken);
/// From the uniforms "sites", which is S, and "urged", the chance that a plain path has a ring forced too.
Formulas jump_modes(int taken);

/// The slots of one sub-step in turn. It reads the inputs "marks" and "mode", and the uniform `first_site`.
class JumpSlots {
 public:
  JumpSlots(const Model& model, Expr t, Expr dt, Expr first_site);

  /// x after the next slot.
  Expr ring(const Expr& x);

  /// What the slots so far add to the logarithm of the chance of quiet, and to the sum of 1 / chance.
  Expr log_quiet = 0.0;
  Expr odds = 0.0;

 private:
  const Model& model_;
  const Jumps& jumps_;
  Expr t_;
  Expr dt_;
  Expr first_site_;
  Expr marks_;
  Expr mode_;
  int slot_ = 0;
  Expr rang_ = 0.0;
};

/// The draws of a formula as slices of `rows`, which holds them end to end, or with a `sign` of -1 their
/// opposites.
Substitution drawn_from(std::span<const RandomVariable> draws, const Expr& rows, const Expr& sign);
/// How many numbers they are.
int count_of(std::span<const RandomVariable> draws);

}  // namespace cuspde
