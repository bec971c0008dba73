#pragma once

#include <span>

#include <cuspde/noise.hpp>

#include "host/solver/result/record.hpp"

namespace cuspde {

/// One training on one noise path. Its whole state is a log: each pass adds a record for each step, from the
/// data to the answer, and then a verdict. Journals and ranks pass on these entries and nothing else.
struct Replica {
  int path = 0;
  int run = 0;
  NoisePath noise;

  /// The best pass so far, and the verdict on it. A file of format 1 has no verdict.
  Steps steps{};
  SharedRecord verdict{};
  bool finished = false;

  /// Emptied when it has finished.
  std::vector<SharedRecord> log{};
  /// The passes that have ended.
  int passes = 0;

  void append(SharedRecord entry);

  /// Null during the first pass.
  [[nodiscard]] SharedRecord last_verdict() const;
  /// The steps of the pass under way, in the order of their training.
  [[nodiscard]] std::span<const SharedRecord> pending() const;
  /// Whether it ended with no pass to keep. The verdict then says why.
  [[nodiscard]] bool failed() const { return finished && steps.empty(); }
};

/// A verdict has "kept": 1 if its pass is the best so far.
inline bool is_verdict(const Record& entry) { return entry.numbers.contains("kept"); }

}  // namespace cuspde
