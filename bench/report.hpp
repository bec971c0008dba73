#pragma once

#include <optional>
#include <span>
#include <string>

#include "bench/testbed.hpp"

namespace cuspde::bench {

/// One workload's figures, for one call on all replicas.
struct Measurement {
  std::string name;
  Recipe recipe;
  int dim;
  int replicas;
  int width;
  int batch;
  double flops;
  double bytes;
  /// Its distance from the checker's result.
  double error;
  std::optional<Testbed::Timing> timing;
};

void print_heading(const Testbed& testbed);
void print_row(const Testbed& testbed, const Measurement& measurement);
void print_json(const Testbed& testbed, const std::string& problem,
                std::span<const Measurement> measurements);

}  // namespace cuspde::bench
