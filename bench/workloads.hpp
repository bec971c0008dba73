#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "host/solver/march.hpp"
#include "host/solver/plan.hpp"
#include "kernels/device.hpp"

namespace cuspde::bench {

/// Work on a device, for all replicas. It owns its operands.
struct Workload {
  std::string name;
  /// Of one call: the operations of its matrix products, and the bytes that it must read and write.
  double flops = 0;
  double bytes = 0;
  /// Runs one call, and gives its results. Empty for the iteration, which a whole solve checks.
  std::function<std::vector<double>()> result;
  /// Queues `calls_a_pass` times that many calls.
  std::function<void(int passes)> run;
};

/// A graph holds this many calls, as the solver's holds a chunk of iterations.
inline constexpr int calls_a_pass = 16;

/// A short solve of two steps, whose networks and frames the workloads start from.
struct ShortSolve {
  /// `paths` are the replicas' indices.
  ShortSolve(Device& device, const Problem& problem, Recipe recipe, const std::vector<int>& paths);

  /// Of that replica: u at the centre of the region.
  [[nodiscard]] std::vector<double> answer(std::size_t index) const;

  Plan plan;
  std::vector<Replica> replicas;
};

/// Each kernel on one batch. The same solve gives the same operands on any device.
std::vector<Workload> kernel_workloads(Device& device, const ShortSolve& solve);

/// The solver's own training loop, with its samples and targets. `solve` must outlive it. With `small_pool`
/// it keeps the short solve's pool of paths, and not that of a default solve.
Workload iteration_workload(Device& device, ShortSolve& solve, bool small_pool);

/// The operations of both networks' matrix products on one replica's batch.
double forward_flops(const NetworkShape& shape, int samples);
double backward_flops(const NetworkShape& shape, int samples);

}  // namespace cuspde::bench
