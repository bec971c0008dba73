#pragma once

#include "kernels/tape.hpp"

namespace cuspde::cpu {

/// The same computation, in which each run of elementwise instructions on long vectors is done `rows`
/// elements at a time, so that its intermediate values stay in the first-level cache. It may need more
/// scratch rows. `rows` is a multiple of 4, the size of a random block.
Tape in_strips(const Tape& tape, int rows);

}  // namespace cuspde::cpu
