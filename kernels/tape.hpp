#pragma once

// A tape is a straight-line program over the values of one sample, each a short vector of rows.

#include <cstdint>
#include <vector>

#include "kernels/operation.hpp"
#include "kernels/view.hpp"

namespace cuspde {

enum class Space : std::uint8_t {
  scratch,    ///< The tape's own rows.
  parameter,  ///< One number for all samples of a replica. Read only.
  input,      ///< Rows of the view `slot`. Read only.
  output,     ///< Rows of the view `slot`. Written once, and never read.
};

/// Element j of an operand is row `first + j * step` of its space; a step of 0 repeats a scalar.
struct Operand {
  Space space = Space::scratch;
  std::uint8_t slot = 0;
  std::uint8_t step = 1;
  std::int32_t first = 0;
};

/// The result overlaps an operand only in an elementwise instruction, and then element for element.
struct Instruction {
  Op op = Op::copy;
  /// The elements of the result; for a reduction, of the operands.
  std::int32_t length = 1;
  /// `matmul`: the operand's elements.
  std::int32_t columns = 0;
  /// `matmul`: where the row-major matrix starts in `Tape::matrices`.
  /// Random: element j is word j % 4 of Philox block `origin + j / 4`.
  std::int32_t origin = 0;
  Operand result{};
  Operand a{};
  Operand b{};
  Operand c{};
};

struct Tape {
  std::vector<Instruction> instructions;
  std::vector<float> matrices;
  int scratch_rows = 0;
};

inline constexpr int tape_slots = 16;

/// What one run of a tape reads and writes. It covers the replicas and samples of `outputs[0]`.
struct TapeArguments {
  ConstFloats parameters{};
  // Plain arrays, since device code cannot call std::array's members.
  ConstFloats inputs[tape_slots]{};  // NOLINT(*-avoid-c-arrays)
  Floats outputs[tape_slots]{};      // NOLINT(*-avoid-c-arrays)
};

}  // namespace cuspde
