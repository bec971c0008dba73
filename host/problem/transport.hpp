#pragma once

// Noise that reads the gradient: g = b . gradient + h. In Stratonovich's sense its first term moves x along
// b, and Ito's integral differs from that by
//
//   -1/2 [ b b' : Hessian + ((b . grad) b) . gradient + b . dh/dx + 2 dh/du b . gradient ] dt,
//
// summed over the noises. So X diffuses with what is left of sigma sigma' after b b', and the equation is
// ill-posed if nothing is (Krylov and Rozovskii's stochastic parabolicity).

#include "host/problem/coefficients.hpp"

namespace cuspde::language {

/// Moves that term from the model's noise to its transport. `entry` is the noise's.
void split_off_transport(const Entry& entry, const CoefficientReader& reader);

}  // namespace cuspde::language
