#pragma once

// One entry of a replica's log as bytes, in the journal and between ranks: its length, the replica's number,
// the record's fields, and a checksum of all that.

#include <optional>
#include <string>
#include <string_view>

#include "host/solver/result/record.hpp"

namespace cuspde {

struct LogEntry {
  /// Its number in the job.
  std::size_t replica = 0;
  SharedRecord record;
};

std::string encode_entry(const LogEntry& entry);
/// Takes an entry off the front of `bytes`, unless it is cut or damaged.
std::optional<LogEntry> take_entry(std::string_view& bytes);

}  // namespace cuspde
