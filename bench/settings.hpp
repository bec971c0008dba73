#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include <cuspde/options.hpp>

namespace cuspde::bench {

/// The command line. A list that is left empty is chosen for the back end.
struct Settings {
  std::string backend = "auto";
  std::optional<int> device;
  int threads = 1;
  std::string problem = "arctan";
  std::vector<Recipe> recipes;
  std::vector<int> dims;
  std::vector<int> replicas;
  bool iteration_only = false;
  /// For each of a measurement's repeats.
  double seconds = 0.1;
  bool json = false;
  bool help = false;
};

extern const char* const usage;

/// Throws InputError.
Settings read_settings(std::span<char*> words);

}  // namespace cuspde::bench
