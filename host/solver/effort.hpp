#pragma once

#include <optional>
#include <vector>

#include "host/solver/result/record.hpp"
#include "host/solver/scheme/knots.hpp"

namespace cuspde {

/// What one pass from the data to the answer spends, and where.
struct Effort {
  /// From the answer to the data.
  std::vector<double> times;
  /// No sub-step of X is much longer than the horizon over this. At 0, only the knots divide a step.
  int resolution = 0;
  /// The size of the networks and of their training, from 0 in halves.
  double level = 0;
  /// The quadrature rules that each target averages.
  int repeats = 1;
  /// Whether the paths are tilted towards large u.
  bool tilted = false;

  [[nodiscard]] int steps() const { return static_cast<int>(times.size()) - 1; }
  [[nodiscard]] Segment segment(int step) const { return {times[step], times[step + 1]}; }
  /// Before the knots add theirs.
  [[nodiscard]] int substeps(int step) const;
  /// For each step, knots and all.
  [[nodiscard]] std::vector<int> substep_counts(std::span<const double> knots) const;
};

/// Writes the effort of the next pass into the verdict on the last.
void set_next_effort(Record& verdict, const Effort& effort);
/// Empty if that pass was the final one.
std::optional<Effort> next_effort(const Record& verdict);

}  // namespace cuspde
