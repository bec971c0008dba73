#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include <cuspde/noise.hpp>

#include "host/solver/plan.hpp"
#include "host/solver/record.hpp"
#include "kernels/device.hpp"

namespace cuspde {

/// One training on one noise path.
struct Replica {
  int path = 0;
  int run = 0;
  NoisePath noise;
  /// One record for each step. They are filled from the last step to the first.
  std::vector<StepRecord> steps;
};

struct MarchHooks {
  /// Called once every replica of the wave has its record of that step.
  std::function<void(int step)> step_done = [](int) {};
  /// Called many times a second; it may throw to stop the march.
  std::function<void()> poll = [] {};
};

/// Solves a wave of replicas side by side, from the last step that one of them lacks. Throws SolveError.
void march(Device& device, const Plan& plan, std::span<Replica* const> wave, const MarchHooks& hooks = {});

/// The device memory that `march` takes for a wave of this size.
std::size_t march_bytes(const Device& device, const Plan& plan, int replicas);

}  // namespace cuspde
