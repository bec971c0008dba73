#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "bench/short_solve.hpp"

namespace cuspde::bench {

/// A graph holds this many calls, as the solver's holds a chunk of iterations.
inline constexpr int calls_a_pass = 16;

/// Work on a device, for all replicas. It owns its operands.
struct Workload {
  std::string name;
  /// Of one call: the operations of its matrix products, and the bytes that it must read and write.
  double flops = 0;
  double bytes = 0;
  /// Runs one call, and gives its results. Empty for the iteration, which a whole solve checks.
  std::function<std::vector<double>()> result{};
  /// Queues `calls` times that many calls.
  std::function<void(int passes)> run{};
  int calls = calls_a_pass;
};

/// What one recipe has to measure. The solve must outlive each workload.
struct RecipeBench {
  struct Sizes {
    int width;
    int batch;
  };
  Sizes (*sizes)(const Plan& plan);
  /// Each kernel on one batch. The same solve gives the same operands on any device.
  std::vector<Workload> (*kernels)(Device& device, const ShortSolve& solve);
  /// The solver's own training loop. With `small_pool` it has only the short solve's count of samples.
  Workload (*iteration)(Device& device, const ShortSolve& solve, bool small_pool);
};

extern const RecipeBench default_recipe;
extern const RecipeBench paper_recipe;

/// One point of `Solution::evaluate_many`, which runs on the CPU, and what `checker` makes of the same
/// points.
struct PointWorkload {
  Workload work;
  std::vector<double> wanted;
};
PointWorkload point_workload(const Problem& problem, Recipe recipe, int threads, Device& checker);

}  // namespace cuspde::bench
