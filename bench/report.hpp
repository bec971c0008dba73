#pragma once

#include <optional>
#include <span>
#include <string>

#include "bench/testbed.hpp"

namespace cuspde::bench {

/// One workload's figures, for one call on all replicas.
struct Measurement {
  std::string name{};
  /// See `Testbed::form`.
  std::string form{};
  Recipe recipe = Recipe::standard;
  int dim = 0;
  int replicas = 0;
  int width = 0;
  int batch = 0;
  double flops = 0;
  double bytes = 0;
  /// Its distance from the checker's result.
  double error = 0;
  std::optional<Testbed::Timing> timing{};
};

void print_heading(const Testbed& testbed);
void print_row(const Testbed& testbed, const Measurement& measurement);
void print_json(const Testbed& testbed, const std::string& problem,
                std::span<const Measurement> measurements);

}  // namespace cuspde::bench
