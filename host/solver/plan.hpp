#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <cuspde/options.hpp>
#include <cuspde/problem.hpp>

#include "host/solver/network/features.hpp"

namespace cuspde {

/// All that decides a replica's numbers, apart from its noise path and its indices.
struct Plan {
  Problem problem;
  /// The grid in the user's time, from the answer (index 0) to the data, so it descends for an initial
  /// problem. Unless it is `fixed_grid`, it is only where the solver starts from.
  std::vector<double> times;
  bool fixed_grid = true;
  std::uint64_t seed = 1;
  Recipe recipe = Recipe::standard;
  Predictor predictor = Predictor::flow;
  /// Empty lets the recipe choose.
  std::optional<int> iterations{};
  std::optional<int> width{};
  std::optional<int> batch{};
  std::optional<double> tolerance{};
  double effort = 1;
  /// The sets that a step's record chooses from.
  std::vector<Features> features{};

  [[nodiscard]] int steps() const { return static_cast<int>(times.size()) - 1; }
  /// The times, ascending.
  [[nodiscard]] std::vector<double> grid() const;
};

/// Fills in the recipe's defaults. Throws InputError for what the recipe cannot do.
Plan make_plan(const Problem& problem, const Options& options);

/// `times`, from ascending to a plan's order or back.
std::vector<double> reordered(const Problem& problem, std::vector<double> times);

}  // namespace cuspde
