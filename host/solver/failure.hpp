#pragma once

// The errors for a value that is not finite. Each names the step, the term and a remedy.

#include <cstdint>

#include <cuspde/errors.hpp>

#include "host/solver/scheme.hpp"
#include "kernels/view.hpp"

namespace cuspde {

/// The quantities of a step, each computed from those before it.
enum class Term : std::uint8_t { drift, diffusion, later_u, noise, driver, training };

SolveError failure(const Plan& plan, int step, Term term);

/// For a pool that is finite at `step`, where the host has its `states`, and not at the next step.
SolveError path_failure(const Scheme& scheme, int step, ConstFloats states);

}  // namespace cuspde
