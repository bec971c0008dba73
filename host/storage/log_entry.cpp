#include "host/storage/log_entry.hpp"

#include <array>
#include <cstdint>

#include "host/storage/bytes.hpp"
#include "host/storage/checksum.hpp"

namespace cuspde {
namespace {

constexpr std::size_t count_bytes = sizeof(std::uint64_t);

void put_count(std::string& bytes, std::uint64_t count) { bytes += bytes_of(std::array{count}); }

void put_run(std::string& bytes, std::string_view run) {
  put_count(bytes, run.size());
  bytes += run;
}

/// Reads what the two above wrote. Past the end it gives nothing, and is no longer sound.
struct Cursor {
  std::string_view bytes;
  bool sound = true;

  std::string_view take(std::uint64_t size) {
    sound = sound && size <= bytes.size();
    const std::string_view taken = bytes.substr(0, sound ? size : 0);
    bytes.remove_prefix(taken.size());
    return taken;
  }
  std::uint64_t count() {
    const std::string_view taken = take(count_bytes);
    return sound ? values_in<std::uint64_t>(taken)[0] : 0;
  }
  std::string_view run() { return take(count()); }
};

}  // namespace

std::string encode_entry(const LogEntry& entry) {
  const Record& record = *entry.record;
  std::string body;
  put_count(body, entry.replica);
  put_run(body, record.failure);
  put_count(body, record.numbers.size());
  for (const auto& [name, values] : record.numbers) {
    put_run(body, name);
    put_run(body, bytes_of(values));
  }
  for (const auto& [name, matrix] : record.weights) {
    put_run(body, name);
    put_count(body, matrix.rows);
    put_count(body, matrix.columns);
    put_run(body, bytes_of(matrix.values));
  }
  std::string bytes;
  put_run(bytes, body);
  put_count(bytes, Checksum().add(body).value());
  return bytes;
}

std::optional<LogEntry> take_entry(std::string_view& bytes) {
  Cursor whole{bytes};
  Cursor body{whole.run()};
  if (whole.count() != Checksum().add(body.bytes).value() || !whole.sound) return std::nullopt;

  const std::size_t replica = body.count();
  Record record{.failure = std::string(body.run())};
  for (std::uint64_t left = body.count(); left > 0 && body.sound; --left) {
    const std::string name(body.run());
    record.numbers[name] = values_in<double>(body.run());
  }
  while (!body.bytes.empty() && body.sound) {
    const std::string name(body.run());
    record.weights[name] = {static_cast<int>(body.count()), static_cast<int>(body.count()),
                            values_in<float>(body.run())};
  }
  if (!body.sound) return std::nullopt;
  bytes = whole.bytes;
  return LogEntry{replica, std::make_shared<const Record>(std::move(record))};
}

}  // namespace cuspde
