#pragma once

// A tape, arranged for a thread block. The block holds a tile of samples in x; in y, each sample has several
// lanes that share the elements of its vectors. Lanes meet at a barrier only where one needs another's rows.

#include <cstdint>
#include <vector>

#include "kernels/tape.hpp"

namespace cuspde::gpu {

/// Lane l of `lanes` takes the elements l, l + lanes, ...; of a random vector, those Philox blocks. It folds
/// its share of a reduction into element l of the result, so a long reduction is two steps.
struct Step {
  Instruction instruction{};
  std::int32_t lanes = 1;
  bool barrier_before = false;
};

struct BlockTape {
  std::vector<Step> steps;
  /// Column-major, so that neighbouring lanes read neighbouring entries.
  std::vector<float> matrices;
  int scratch_rows = 0;
  int lanes = 1;
  int tile_samples = 0;
};

BlockTape arrange_for_block(const Tape& tape);

}  // namespace cuspde::gpu
