#include "kernels/cuda/phases.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <unordered_map>
#include <utility>

namespace cuspde::gpu {
namespace {

constexpr int longest_unrolled = 8;
/// A block of 256 threads still has all 255 registers for each.
constexpr int most_lanes = 8;
static_assert(most_lanes <= longest_unrolled, "the lanes' partial results are folded without a loop");

int operand_length(const Instruction& instruction) {
  return instruction.op == Op::matmul ? instruction.columns : instruction.length;
}

bool needs_loop(const Instruction& instruction) {
  return std::max(instruction.length, operand_length(instruction)) > longest_unrolled;
}

std::array<Operand, 3> operands_of(const Instruction& instruction) {
  return {instruction.a, instruction.b, instruction.c};
}

/// The other lanes wait while the first works alone, so there are only as many as the loops repay.
int lanes_for(const Tape& tape) {
  std::int64_t alone = 1;
  std::int64_t together = 0;
  for (const Instruction& instruction : tape.instructions) {
    (needs_loop(instruction) ? together : alone) +=
        std::int64_t{instruction.length} * (instruction.op == Op::matmul ? instruction.columns : 1);
  }
  if (together == 0) return 1;
  return static_cast<int>(std::bit_floor(std::clamp<std::uint64_t>(together / alone, 2, most_lanes)));
}

/// Cuts a tape into phases.
class Cutter {
 public:
  Cutter(const Tape& tape, int lanes) : rows(tape.scratch_rows), lanes_(lanes), partials_(rows) {
    for (const Instruction& instruction : tape.instructions) {
      if (needs_loop(instruction)) {
        add_long(instruction);
      } else {
        close_loop();
        add_short(instruction);
      }
    }
    close_loop();
  }

  std::vector<Phase> phases;
  /// The tape's scratch, and after it the partial results of one loop's reductions.
  int rows;

 private:
  /// The trip of the open loop that touches a row.
  struct Touch {
    int trip;
    bool writes;
  };
  static constexpr int any_trip = -1;

  static std::vector<std::pair<int, Touch>> touches_of(const Instruction& instruction) {
    std::vector<std::pair<int, Touch>> all;
    const auto add = [&](const Operand& operand, bool is_vector, bool writes) {
      if (operand.space != Space::scratch) return;
      if (!is_vector) all.emplace_back(operand.first, Touch{any_trip, writes});
      for (int j = 0; is_vector && j < instruction.length; ++j)
        all.emplace_back(operand.first + j, Touch{j, writes});
    };
    const std::array operands = operands_of(instruction);
    for (int index = 0; index < operand_count(instruction.op); ++index)
      add(operands.at(index), operands.at(index).step != 0, false);
    add(instruction.result, !is_reduction(instruction.op), true);
    return all;
  }

  /// Trips run in no order, so no row that one writes may be touched by another.
  [[nodiscard]] bool joins_loop(const Instruction& instruction) const {
    if (open_length_ != instruction.length) return false;
    return std::ranges::all_of(touches_of(instruction), [&](const auto& entry) {
      const auto& [row, touch] = entry;
      const auto earlier = touched_.find(row);
      if (earlier == touched_.end() || !(touch.writes || earlier->second.writes)) return true;
      return touch.trip != any_trip && touch.trip == earlier->second.trip;
    });
  }

  void add_long(Instruction instruction) {
    const bool alone = instruction.op == Op::matmul || is_random(instruction.op);
    if (alone || !joins_loop(instruction)) {
      close_loop();
      phases.push_back({.is_loop = true});
    }
    if (!alone) {
      open_length_ = instruction.length;
      for (const auto& [row, touch] : touches_of(instruction)) {
        Touch& known = touched_.try_emplace(row, touch).first->second;
        known = {known.trip == touch.trip ? touch.trip : any_trip, known.writes || touch.writes};
      }
    }
    if (is_reduction(instruction.op)) {
      const Operand partials{.first = partials_ + static_cast<int>(folds_.size()) * lanes_};
      rows = std::max(rows, partials.first + lanes_);
      folds_.push_back({.op = instruction.op == Op::dot ? Op::sum : instruction.op,
                        .length = lanes_,
                        .result = std::exchange(instruction.result, partials),
                        .a = partials});
    }
    phases.back().statements.push_back({instruction});
  }

  void add_short(const Instruction& instruction) {
    if (phases.empty() || phases.back().is_loop) phases.emplace_back();
    phases.back().statements.push_back({instruction});
  }

  void close_loop() {
    if (std::exchange(open_length_, 0) == 0) return;
    touched_.clear();
    for (const Instruction& fold : std::exchange(folds_, {})) add_short(fold);
  }

  int lanes_;
  int partials_;
  /// 0 unless the last phase is a loop that others may join.
  int open_length_ = 0;
  std::unordered_map<int, Touch> touched_;
  std::vector<Instruction> folds_;
};

/// Follows each value from where it is written to where it is read.
class Tracer {
 public:
  Tracer(PhasedTape& tape, int rows) : tape_(tape), holders_(rows), in_memory_(rows) {
    for (Phase& phase : tape.phases) {
      for (Statement& statement : phase.statements) trace(statement, phase.is_loop ? &phase : nullptr);
    }
    for (const Written& written : written_) {
      if (tape.stored[written.variable]) std::fill_n(in_memory_.begin() + written.first, written.rows, true);
    }
    for (const bool kept : in_memory_) tape.memory_row.push_back(kept ? tape.memory_rows++ : Statement::none);
  }

 private:
  struct Holder {
    int variable = Statement::none;
    /// Null for the first lane's variables, which last through all phases.
    const Phase* loop = nullptr;
  };
  struct Written {
    int variable;
    int first;
    int rows;
  };

  int read(int row, const Phase* loop) {
    const Holder& holder = holders_.at(row);
    if (holder.variable != Statement::none) {
      if (holder.loop == loop) return holder.variable;
      tape_.stored[holder.variable] = true;
    }
    in_memory_[row] = true;
    return Statement::none;
  }

  void write(const Operand& result, int element, int rows, const Phase* loop) {
    const auto variable = static_cast<int>(tape_.stored.size());
    tape_.stored.push_back(false);
    if (result.space != Space::scratch) return;
    written_.push_back({variable, result.first + element, rows});
    for (int j = 0; j < rows; ++j) holders_.at(result.first + element + j) = {variable, loop};
  }

  void trace(Statement& statement, const Phase* loop) {
    const Instruction& instruction = statement.instruction;
    const std::array operands = operands_of(instruction);
    for (int index = 0; index < operand_count(instruction.op); ++index) {
      const Operand& operand = operands.at(index);
      for (int j = 0; j < operand_length(instruction); ++j) {
        const int source =
            operand.space == Space::scratch ? read(operand.first + j * operand.step, loop) : Statement::none;
        if (loop == nullptr || j == 0) statement.sources.at(index).push_back(source);
      }
    }
    statement.variable = static_cast<int>(tape_.stored.size());
    const bool folds = is_reduction(instruction.op);
    if (loop != nullptr) return write(instruction.result, 0, folds ? tape_.lanes : instruction.length, loop);
    for (int j = 0; j < (folds ? 1 : instruction.length); ++j) write(instruction.result, j, 1, nullptr);
  }

  PhasedTape& tape_;
  std::vector<Holder> holders_;
  std::vector<bool> in_memory_;
  std::vector<Written> written_;
};

}  // namespace

PhasedTape arrange_in_phases(const Tape& tape) {
  PhasedTape phased;
  phased.lanes = lanes_for(tape);
  phased.tile_samples = phased.lanes == 1 ? 64 : 32;
  Cutter cutter(tape, phased.lanes);
  phased.phases = std::move(cutter.phases);
  const Tracer tracer(phased, cutter.rows);
  return phased;
}

}  // namespace cuspde::gpu
