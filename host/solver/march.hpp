#pragma once

#include <functional>
#include <limits>
#include <span>

#include "host/solver/shared_fits.hpp"
#include "host/solver/stepper.hpp"
#include "kernels/device.hpp"

namespace cuspde {

struct MarchHooks {
  /// Called for each entry that joins the log of the wave's replica of that index.
  std::function<void(int member, const SharedRecord& entry)> logged = [](int, const SharedRecord&) {};
  /// On a GPU, several threads may call it at once.
  Poll poll = [] {};
  /// The device memory that replicas side by side may take.
  double memory = std::numeric_limits<double>::infinity();
  /// Whether a replica that has no pass to keep ends as `Replica::failed`, and does not throw.
  bool may_fail = false;
  /// Those of this plan, if other marches may have made them.
  SharedFits* fits = nullptr;
};

/// Solves replicas until each has finished, from where its log ends. Those whose passes are alike go side by
/// side, which changes none of their numbers. Throws SolveError.
void march(Device& device, const Plan& plan, std::span<Replica* const> wave, const MarchHooks& hooks = {});

/// The device memory that the first pass takes for this many replicas.
std::size_t march_bytes(const Device& device, const Plan& plan, int replicas);

}  // namespace cuspde
