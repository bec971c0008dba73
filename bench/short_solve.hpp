#pragma once

#include <vector>

#include "host/solver/effort.hpp"
#include "host/solver/plan.hpp"
#include "host/solver/replica.hpp"
#include "kernels/device.hpp"

namespace cuspde::bench {

/// One pass of two steps, at the sizes of a first pass.
Options short_options(Recipe recipe);

/// Such a solve, whose networks and scalings the workloads start from.
struct ShortSolve {
  /// `paths` are the replicas' indices.
  ShortSolve(Device& device, const Problem& problem, Recipe recipe, const std::vector<int>& paths);

  /// Of that replica: u at the centre of the region.
  [[nodiscard]] std::vector<double> answer(std::size_t index) const;
  [[nodiscard]] int size() const { return static_cast<int>(replicas.size()); }
  /// `plan` with the samples of a solve that chooses its own iterations, unless `small_pool`.
  [[nodiscard]] Plan timed_plan(bool small_pool) const;

  Plan plan;
  std::vector<Replica> replicas;
  /// The same, as they stood before the answer's step.
  std::vector<Replica> halfway;
};

std::vector<Replica*> addresses(std::vector<Replica>& replicas);

}  // namespace cuspde::bench
