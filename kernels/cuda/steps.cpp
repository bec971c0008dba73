#include "kernels/cuda/steps.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>

namespace cuspde::gpu {
namespace {

/// The pieces that lanes can share.
int shares(const Instruction& instruction) {
  return is_random(instruction.op) ? (instruction.length + 3) / 4 : instruction.length;
}

/// About four elements for each lane, up to the size of a block.
int choose_lanes(const Tape& tape) {
  int longest = 1;
  for (const Instruction& instruction : tape.instructions) longest = std::max(longest, instruction.length);
  const auto wanted = static_cast<int>(std::bit_floor(static_cast<unsigned>(std::max(longest / 4, 1))));
  return std::min(wanted, 32);
}

std::vector<Step> split_into_steps(const Tape& tape, int lanes) {
  const Operand partials{.first = tape.scratch_rows};
  std::vector<Step> steps;
  for (const Instruction& instruction : tape.instructions) {
    if (!is_reduction(instruction.op)) {
      steps.push_back({instruction, std::clamp(shares(instruction), 1, lanes)});
    } else if (lanes == 1 || instruction.length <= lanes) {
      steps.push_back({instruction});
    } else {
      steps.push_back({instruction, lanes});
      steps.back().instruction.result = partials;
      const Op op = instruction.op == Op::dot ? Op::sum : instruction.op;
      steps.push_back({{.op = op, .length = lanes, .result = instruction.result, .a = partials}});
    }
  }
  return steps;
}

/// Calls `touch(row, lanes, writes)` for each access to scratch, with a bit for each lane that makes it.
template <class Touch>
void for_each_access(const Step& step, Touch touch) {
  const Instruction& instruction = step.instruction;
  const auto visit = [&](const Operand& operand, int element, std::uint32_t lanes, bool writes) {
    if (operand.space == Space::scratch) touch(operand.first + element * operand.step, lanes, writes);
  };
  const auto owner = [&](int j) { return 1U << ((is_random(instruction.op) ? j / 4 : j) % step.lanes); };

  if (instruction.op == Op::matmul) {
    for (int j = 0; j < instruction.columns; ++j) visit(instruction.a, j, ~0U >> (32 - step.lanes), false);
  } else {
    const std::array operands{instruction.a, instruction.b, instruction.c};
    for (int index = 0; index < operand_count(instruction.op); ++index) {
      for (int j = 0; j < instruction.length; ++j) visit(operands.at(index), j, owner(j), false);
    }
  }
  const int results = is_reduction(instruction.op) ? step.lanes : instruction.length;
  for (int j = 0; j < results; ++j) visit(instruction.result, j, owner(j), true);
}

/// A barrier precedes a step that would touch a row which another lane has written since the last barrier,
/// or write one which another lane has read.
void place_barriers(std::vector<Step>& steps, int scratch_rows) {
  struct Use {
    std::uint32_t readers = 0;
    std::uint32_t writers = 0;
  };
  std::vector<Use> uses(scratch_rows);
  for (Step& step : steps) {
    for_each_access(step, [&](int row, std::uint32_t lanes, bool writes) {
      const std::uint32_t others = uses.at(row).writers | (writes ? uses.at(row).readers : 0);
      if (others != 0 && !std::has_single_bit(others | lanes)) step.barrier_before = true;
    });
    if (step.barrier_before) std::ranges::fill(uses, Use{});
    for_each_access(step, [&](int row, std::uint32_t lanes, bool writes) {
      (writes ? uses[row].writers : uses[row].readers) |= lanes;
    });
  }
}

/// Each product gets a copy of its own, since two may read the same numbers in different shapes.
std::vector<float> transpose_matrices(const Tape& tape, std::vector<Step>& steps) {
  std::vector<float> transposed;
  for (Step& step : steps) {
    Instruction& instruction = step.instruction;
    if (instruction.op != Op::matmul) continue;
    const std::size_t origin = instruction.origin;
    instruction.origin = static_cast<std::int32_t>(transposed.size());
    for (int column = 0; column < instruction.columns; ++column) {
      for (int row = 0; row < instruction.length; ++row) {
        transposed.push_back(
            tape.matrices.at(origin + static_cast<std::size_t>(row) * instruction.columns + column));
      }
    }
  }
  return transposed;
}

}  // namespace

BlockTape arrange_for_block(const Tape& tape) {
  BlockTape block;
  block.lanes = choose_lanes(tape);
  // Eight samples are one 32-byte sector, the unit of a memory access. Small tiles make many blocks.
  block.tile_samples = std::max(64 / block.lanes, 8);
  block.scratch_rows = tape.scratch_rows + block.lanes;
  block.steps = split_into_steps(tape, block.lanes);
  place_barriers(block.steps, block.scratch_rows);
  block.matrices = transpose_matrices(tape, block.steps);
  return block;
}

}  // namespace cuspde::gpu
