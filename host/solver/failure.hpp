#pragma once

// The errors for a value that is not finite. Each names the step, the term and a remedy.

#include <cstdint>

#include <cuspde/errors.hpp>

#include "host/solver/stepper.hpp"
#include "kernels/view.hpp"

namespace cuspde {

/// The quantities of a step, each computed from those before it.
enum class Term : std::uint8_t { drift, diffusion, later_u, noise, driver, training };

struct StepFailure : SolveError {
  StepFailure(const std::string& message, bool growth) : SolveError(message), from_growth(growth) {}
  /// Whether the cause may be that u grew on too coarse a grid.
  bool from_growth;
};

/// The term that was met first is named, unless the steps of X are unstable, which spoils all that follows.
StepFailure failure(const Plan& plan, const Effort& effort, int step, Term term);

/// For paths that are finite at `step`, where the host has their `states`, and not at the next step.
StepFailure path_failure(const Plan& plan, const Effort& effort, int step, ConstFloats states);

}  // namespace cuspde
