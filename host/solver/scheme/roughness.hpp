#pragma once

// How hard X is to step, from a few paths on the host. `times` is a grid from the answer to the data, and
// each of its steps has `substeps`.

#include <span>

#include <cuspde/problem.hpp>

namespace cuspde {

/// The second-order terms of a step of X over the whole step, in the worst coordinate. Infinite if the paths
/// overflow; 0 if they leave a formula's domain, which shorter steps do not mend.
double roughness(const Problem& problem, const Model& model, std::span<const double> times, int substeps);

/// The mean count of a clock's rings in a sub-step, for the busiest clock.
double jumps_in_substep(const Problem& problem, std::span<const double> times, int substeps);

/// The largest rate at which the drift pulls back along its own direction, times the sub-step. Above 2,
/// explicit steps overshoot by more each time.
double drift_stiffness(const Problem& problem, std::span<const double> times, int substeps);

}  // namespace cuspde
