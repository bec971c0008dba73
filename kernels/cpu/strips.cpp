#include "kernels/cpu/strips.hpp"

#include <algorithm>
#include <array>
#include <span>

namespace cuspde::cpu {
namespace {

/// Longer runs gain little, and each instruction is compared with all before it.
constexpr std::size_t longest_run = 64;

bool can_be_cut(const Instruction& instruction) {
  return is_elementwise(instruction.op) || is_random(instruction.op);
}

/// Whether `user` touches a row of `writer`'s result as any element but the one that it is written as.
bool crosses(const Instruction& writer, const Instruction& user) {
  if (writer.result.space != Space::scratch) return false;
  const int first = writer.result.first;
  const std::array operands{user.result, user.a, user.b, user.c};
  return std::ranges::any_of(
      std::span(operands).first(1 + operand_count(user.op)), [&](const Operand& operand) {
        const int last = operand.first + (user.length - 1) * operand.step;
        const bool overlaps =
            operand.space == Space::scratch && last >= first && operand.first < first + writer.length;
        return overlaps && (operand.first != first || operand.step != 1);
      });
}

bool extends(std::span<const Instruction> run, const Instruction& next) {
  return can_be_cut(next) && std::ranges::all_of(run, [&](const Instruction& earlier) {
           return can_be_cut(earlier) && earlier.length == next.length && !crosses(earlier, next) &&
                  !crosses(next, earlier);
         });
}

Instruction strip_of(Instruction instruction, int first, int rows) {
  instruction.length = std::min(rows, instruction.length - first);
  for (Operand* operand : {&instruction.result, &instruction.a, &instruction.b, &instruction.c}) {
    operand->first += first * operand->step;
  }
  instruction.origin += first / 4;
  return instruction;
}

}  // namespace

Tape in_strips(const Tape& tape, int rows) {
  Tape cut{{}, tape.matrices, tape.scratch_rows};
  for (std::span<const Instruction> rest = tape.instructions; !rest.empty();) {
    std::size_t count = 1;
    while (count < std::min(rest.size(), longest_run) && extends(rest.first(count), rest[count])) ++count;
    const int length = rest.front().length;
    const int strip = count > 1 && length > 2 * rows ? rows : length;
    for (int first = 0; first < length; first += strip) {
      for (const Instruction& instruction : rest.first(count))
        cut.instructions.push_back(strip_of(instruction, first, strip));
    }
    rest = rest.subspan(count);
  }
  return cut;
}

}  // namespace cuspde::cpu
