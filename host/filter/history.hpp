#pragma once

// What a filter keeps of its observations, which does not grow with their number.

#include <filesystem>

#include "host/filter/engine.hpp"

namespace cuspde::filtering {

struct History {
  /// A path's increment is taken in at the middle of its interval, so the belief may be earlier than `time`.
  Belief belief{};
  /// Of the last observation, or else of the prior.
  double time = 0;
  /// The values in an observation; 0 before the first.
  int values = 0;
  /// For a continuous path, each component's last value and its time, or NaN.
  std::vector<double> levels{};
  std::vector<double> level_times{};
  /// The first few.
  Warnings warnings{};
  int further_warnings = 0;
};

/// The history after one more observation. Throws InputError if that is refused.
History extended(Engine& engine, History history, double t, std::span<const double> y, Warnings& warnings);

void write_filter(const Engine& engine, const History& history, const std::filesystem::path& file);

struct SavedFilter {
  std::shared_ptr<Engine> engine;
  History history;
};
/// Throws InputError.
SavedFilter read_filter(const std::filesystem::path& file, FilterOptions options);

}  // namespace cuspde::filtering
