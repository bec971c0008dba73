#pragma once

// The signs that a filter is lost. Each check adds a sentence to `warnings` where it fails.

#include "host/filter/belief.hpp"

namespace cuspde::filtering {

/// Throws InputError unless a `log_prior` was reached, and falls off around these samples. `jets` is empty if
/// it was not.
void check_prior(const Points& jets, const Points& points);

/// Whether single precision tells the law's points apart.
void check_resolution(const Gaussian& law, double time, Warnings& warnings);

/// Whether the network's law has the moments of the simulated signal, from so many samples.
void check_agreement(const Gaussian& held, const Gaussian& simulated, double samples, const Sizes& sizes,
                     double time, Warnings& warnings);

/// Whether the network had fitted its targets.
void check_misfit(double misfit, const Sizes& sizes, double time, Warnings& warnings);

/// From `LogDensity::gauges` at samples of the law before an observation of so many values, and after it.
void check_surprise(const Points& before, const Points& after, int values, double time, Warnings& warnings);

/// Whether the moments have converged. Throws SolveError if they are not finite.
void check_estimate(const Estimate& estimate, const Sizes& sizes, double time, Warnings& warnings);

}  // namespace cuspde::filtering
