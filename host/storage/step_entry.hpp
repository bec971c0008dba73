#pragma once

// One finished step as bytes, in the journal and between ranks: four 64-bit counts (replica, step, numbers,
// weights), the numbers, the weights, and a checksum of all that.

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "host/solver/record.hpp"

namespace cuspde {

struct StepIndex {
  /// Its number in the job.
  std::size_t replica = 0;
  int step = 0;
};

struct StepEntry {
  StepIndex index;
  StepRecord record;
};

std::string encode_step(StepIndex index, const StepRecord& record);

/// Takes an entry off the front of `bytes`, unless it is cut or damaged.
std::optional<StepEntry> take_step(std::string_view& bytes);

}  // namespace cuspde
