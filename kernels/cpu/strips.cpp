#include "kernels/cpu/strips.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <map>
#include <span>
#include <vector>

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

/// For each instruction, the last one that reads any of its result from the scratch.
std::vector<std::size_t> last_readers(const Tape& tape) {
  std::vector<std::size_t> readers(tape.instructions.size());
  std::vector<std::size_t> writers(tape.scratch_rows);
  for (std::size_t index = 0; index < readers.size(); ++index) {
    const Instruction& instruction = tape.instructions[index];
    const std::array operands{instruction.a, instruction.b, instruction.c};
    const int read = instruction.op == Op::matmul ? instruction.columns : instruction.length;
    for (const Operand& operand : std::span(operands).first(operand_count(instruction.op))) {
      if (operand.space != Space::scratch) continue;
      for (int j = 0; j < read; ++j) readers[writers[operand.first + j * operand.step]] = index;
    }
    if (instruction.result.space != Space::scratch) continue;
    std::fill_n(writers.begin() + instruction.result.first,
                is_reduction(instruction.op) ? 1 : instruction.length, index);
  }
  return readers;
}

/// Cuts the tape's instructions from `begin` to `end`. A value that only they read takes the same rows, past
/// the tape's own, in every strip.
void cut_run(const Tape& tape, std::size_t begin, std::size_t end, std::span<const std::size_t> readers,
             int rows, Tape& cut) {
  const int length = tape.instructions[begin].length;
  for (int first = 0; first < length; first += rows) {
    // By their first rows in the tape: each result's rows past its own, and where each result now is.
    std::map<int, int> spares;
    std::map<int, int> places;
    for (std::size_t index = begin; index < end; ++index) {
      Instruction strip = tape.instructions[index];
      strip.length = std::min(rows, length - first);
      strip.origin += first / 4;
      for (Operand* operand : {&strip.a, &strip.b, &strip.c}) {
        const bool placed = operand->space == Space::scratch && places.contains(operand->first);
        operand->first = placed ? places.at(operand->first) : operand->first + first * operand->step;
      }
      const int whole = strip.result.first;
      strip.result.first += first;
      if (strip.result.space == Space::scratch) {
        if (readers[index] < end) {
          const int next = tape.scratch_rows + static_cast<int>(spares.size()) * rows;
          strip.result.first = spares.try_emplace(whole, next).first->second;
          cut.scratch_rows = std::max(cut.scratch_rows, strip.result.first + rows);
        }
        places[whole] = strip.result.first;
      }
      cut.instructions.push_back(strip);
    }
  }
}

}  // namespace

Tape in_strips(const Tape& tape, int rows) {
  Tape cut{{}, tape.matrices, tape.scratch_rows};
  const std::vector<std::size_t> readers = last_readers(tape);
  for (std::size_t begin = 0, count = 0; begin < tape.instructions.size(); begin += count) {
    const auto rest = std::span(tape.instructions).subspan(begin);
    count = 1;
    while (count < std::min(rest.size(), longest_run) && extends(rest.first(count), rest[count])) ++count;
    if (count > 1 && rest.front().length > 2 * rows) {
      cut_run(tape, begin, begin + count, readers, rows, cut);
    } else {
      std::ranges::copy(rest.first(count), std::back_inserter(cut.instructions));
    }
  }
  return cut;
}

}  // namespace cuspde::cpu
