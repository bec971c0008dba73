// Any bytes, as a noise or point file, give finite numbers in the shape asked for, or an InputError.

#include "host/text/table.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>

#include <cuspde/errors.hpp>

#include "host/noise/file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  for (const std::size_t columns : {1, 2, 3}) {
    try {
      const auto table = cuspde::parse_table(bytes, "fuzz", {.columns = columns, .timed = columns == 2});
      const bool finite =
          std::ranges::all_of(table.values, [](double value) { return std::isfinite(value); });
      if (!finite || table.lines.empty() || table.values.size() != columns * table.lines.size()) std::abort();
    } catch (const cuspde::InputError&) {
      continue;
    }
  }
  for (const std::size_t noises : {1, 2}) {
    for (const bool increments : {false, true}) {
      try {
        const cuspde::NoiseFormat format{.horizon = 1, .increments = increments};
        cuspde::NoiseRecord record = cuspde::parse_noise_file(bytes, "fuzz", noises, format);
        cuspde::complete(record, format);
        if (record.values.size() != noises * record.times.size()) std::abort();
      } catch (const cuspde::InputError&) {
        continue;
      }
    }
  }
  return 0;
}
