#pragma once

// Trained weights are `NetworkShape`'s flat vector, followed by the batch statistics.

#include <span>
#include <vector>

#include "host/solver/paper/design.hpp"
#include "host/solver/result/record.hpp"
#include "kernels/schedule.hpp"

namespace cuspde::paper {

/// He's initialisation.
std::vector<float> initial_weights(const Design& design, const RandomStream& random);

/// With the batch normalisation folded in, in the layout of `Design::plain_network`.
std::vector<float> finished_weights(const Design& design, std::span<const float> trained);

/// Writes those into a record, as the networks of architecture.hpp on `plain_features`.
void enter_networks(Record& record, const NetworkShape& shape, std::span<const float> finished);

}  // namespace cuspde::paper
