#pragma once

// A tape, arranged for a kernel of its own. A warp holds 32 samples, and the warps of a block are their
// lanes. The first lane does all short instructions, in registers. All lanes share the elements of long ones,
// and neighbours of one length become one loop. A value goes through memory only to leave its loop, or to
// enter one.

#include <array>
#include <vector>

#include "kernels/tape.hpp"

namespace cuspde::gpu {

/// An instruction, with the variables that stand for its rows of scratch: one for each element or, in a loop,
/// one for all.
struct Statement {
  Instruction instruction{};
  /// The first of the result's.
  int variable = 0;
  /// Of each operand. None stands for an element that is read from memory.
  std::array<std::vector<int>, 3> sources{};

  static constexpr int none = -1;
};

/// Between two barriers. In a loop, lane l folds its share of a reduction into element l of the result.
struct Phase {
  bool is_loop = false;
  std::vector<Statement> statements{};
};

struct PhasedTape {
  std::vector<Phase> phases;
  /// For each variable, whether it is also written to memory.
  std::vector<bool> stored;
  /// Where each row of scratch is in that memory, if it ever is. Neighbours stay neighbours.
  std::vector<int> memory_row;
  int memory_rows = 0;
  int lanes = 1;
  int tile_samples = 0;
};

PhasedTape arrange_in_phases(const Tape& tape);

}  // namespace cuspde::gpu
