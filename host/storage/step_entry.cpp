#include "host/storage/step_entry.hpp"

#include <array>
#include <cstdint>

#include "host/storage/bytes.hpp"
#include "host/storage/checksum.hpp"

namespace cuspde {

using Counts = std::array<std::uint64_t, 4>;

std::string encode_step(StepIndex index, const StepRecord& record) {
  const Counts counts{index.replica, static_cast<std::uint64_t>(index.step), record.numbers.size(),
                      record.weights.size()};
  std::string bytes(bytes_of(counts));
  bytes += bytes_of(record.numbers);
  bytes += bytes_of(record.weights);
  bytes += bytes_of(std::array{Checksum().add(bytes).value()});
  return bytes;
}

std::optional<StepEntry> take_step(std::string_view& bytes) {
  if (bytes.size() < sizeof(Counts)) return std::nullopt;
  const auto counts = values_in<std::uint64_t>(bytes.substr(0, sizeof(Counts)));
  if (counts[2] > bytes.size() || counts[3] > bytes.size()) return std::nullopt;
  const std::size_t weights_at = sizeof(Counts) + counts[2] * sizeof(double);
  const std::size_t checksum_at = weights_at + counts[3] * sizeof(float);
  if (checksum_at > bytes.size()) return std::nullopt;
  const std::array checksum{Checksum().add(bytes.substr(0, checksum_at)).value()};
  if (bytes.substr(checksum_at, sizeof checksum) != bytes_of(checksum)) return std::nullopt;

  StepEntry entry{{counts[0], static_cast<int>(counts[1])},
                  {.weights = values_in<float>(bytes.substr(weights_at, checksum_at - weights_at)),
                   .numbers = values_in<double>(bytes.substr(sizeof(Counts), weights_at - sizeof(Counts)))}};
  bytes.remove_prefix(checksum_at + sizeof checksum);
  return entry;
}

}  // namespace cuspde
