#pragma once

#include <span>
#include <vector>

#include "host/solver/arena.hpp"
#include "host/solver/design.hpp"
#include "host/solver/march.hpp"

namespace cuspde {

/// The host's side of a wave at one time step.
struct Wave {
  Wave(const Plan& of, const Design& design, std::span<Replica* const> members, int index);

  const Plan& plan;
  std::span<Replica* const> replicas;
  int step;
  std::vector<std::vector<double>> clocks;
  /// The records in the making.
  std::vector<StepRecord> records;

  [[nodiscard]] int size() const { return static_cast<int>(replicas.size()); }
  /// Whether the targets come from the data, there being no later networks.
  [[nodiscard]] bool from_data() const { return step + 1 == plan.steps(); }
  /// The later step's record; at the data, a stand-in that no formula reads.
  [[nodiscard]] const StepRecord& later(int replica) const;
  [[nodiscard]] std::vector<Uniforms> uniforms() const;
  [[nodiscard]] RandomStream stream(int replica, Purpose purpose, int of_step) const;
};

}  // namespace cuspde
