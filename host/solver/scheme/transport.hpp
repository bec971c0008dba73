#pragma once

// Transport noise moves X itself. Each sub-step is split like the predictor's kicks: X follows b dB as far as
// B's mean over the sub-step, diffuses, and follows the rest. So the samples go with the noise path, and no
// gradient of a network is ever multiplied by dB.

#include <cuspde/noise.hpp>

#include "host/problem/model.hpp"

namespace cuspde {

/// x after the flow along b dB, by one Runge-Kutta step; x itself without transport.
Expr transported(const Model& model, const Expr& t, const Expr& x, const Expr& dB);

/// The increment of B between two times in either order, as time rises.
std::vector<double> increment_between(const NoisePath& noise, double one, double other);

}  // namespace cuspde
