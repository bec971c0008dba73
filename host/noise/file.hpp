#pragma once

#include <optional>
#include <string_view>

#include "host/noise/record.hpp"

namespace cuspde {

/// The times, if any, and the numbers of a noise file, oldest first. With no `format` it must have times.
NoiseRecord parse_noise_file(std::string_view bytes, std::string_view name, std::size_t noises,
                             const std::optional<NoiseFormat>& format);

}  // namespace cuspde
