#pragma once

#include <cstdint>

namespace cuspde {

/// `standard` is the command line's `default`.
enum class Recipe : std::uint8_t { standard, paper };
enum class Predictor : std::uint8_t { flow, euler };

}  // namespace cuspde
