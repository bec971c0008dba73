#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <cuspde/options.hpp>
#include <cuspde/problem.hpp>

namespace cuspde {

/// All that decides a replica's numbers, apart from its noise path and its indices.
struct Plan {
  Problem problem;
  /// The grid in the user's time, from the answer (index 0) to the data (index N), so it descends for an
  /// initial problem. Step i lies between times[i] and times[i + 1].
  std::vector<double> times;
  std::uint64_t seed = 1;
  Recipe recipe = Recipe::standard;
  Predictor predictor = Predictor::flow;
  /// Empty lets the recipe choose.
  std::optional<int> iterations{};
  std::optional<int> width{};
  std::optional<int> batch{};

  [[nodiscard]] int steps() const { return static_cast<int>(times.size()) - 1; }
};

}  // namespace cuspde
