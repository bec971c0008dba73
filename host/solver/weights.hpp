#pragma once

// A record's weights are those that Adam trained, followed by what turns them into the finished networks:
// the batch statistics, or else the least-squares correction to each component's bias and head. Training
// goes on from the former, since a correction may hold large terms that cancel.

#include <span>
#include <vector>

#include "host/solver/design.hpp"
#include "kernels/schedule.hpp"

namespace cuspde {

/// The length of a record's weights.
int recorded_size(const Design& design);

/// A record's weights before any training.
std::vector<float> initial_weights(const Design& design, const RandomStream& random);

/// The finished networks, in the layout of `Design::plain_network`.
std::vector<float> finished_weights(const Design& design, std::span<const float> recorded);

}  // namespace cuspde
