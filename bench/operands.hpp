#pragma once

#include <deque>
#include <limits>

#include "bench/workloads.hpp"
#include "host/tape/arena.hpp"
#include "tests/reference/tensor.hpp"

namespace cuspde::bench {

/// It never ends, and keeps its rate.
inline constexpr Schedule endless{
    .iterations = std::numeric_limits<int>::max(), .rate = 1e-3F, .final_rate = 1e-3F};

/// What a recipe's kernels hang on.
struct Operands {
  Operands(Device& on, int count)
      : device(on), arena(on, count), schedules(on, std::vector(count, endless)) {}

  /// The newest of `tensors`.
  Floats random(int rows, int samples, double low, double high);

  Device& device;
  Arena arena;
  reference::Schedules schedules;
  std::deque<reference::Tensor<float>> tensors;
};

double bytes_of(std::initializer_list<ConstFloats> views);

/// Completes `work` with a call, whose results are these views of a tensor or from the arena.
Workload repeated(const std::shared_ptr<Operands>& operands, Workload work, const std::function<void()>& call,
                  const std::vector<ConstFloats>& results);

/// Throws SolveError for a loss that is not finite, since the time of such a training means nothing.
void check_losses(std::span<const double> losses);

}  // namespace cuspde::bench
