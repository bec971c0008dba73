#pragma once

#include <limits>
#include <optional>
#include <string>

#include <cuspde/options.hpp>

#include "host/cluster/ranks.hpp"
#include "host/solver/result/results.hpp"

namespace cuspde {

/// Where one rank computes.
struct Placement {
  /// Empty for the CPU.
  std::optional<int> gpu{};
  /// Each has a device of its own, which marches at most `wave` replicas at a time.
  int threads = 1;
  int wave = 1;
  /// What a wave may take on its device.
  double memory = std::numeric_limits<double>::infinity();
  /// Whether each CPU thread has a second one to help it.
  bool paired = false;
  /// Why `Backend::automatic` took the CPU.
  std::string fallback{};

  [[nodiscard]] Backend backend() const { return gpu ? Backend::cuda : Backend::cpu; }
};

/// Chooses the back end and fits the job into its memory. Throws InputError if it cannot fit, and DeviceError
/// if the GPU that was asked for is not there. All ranks call it in the same phase.
Placement place(const Job& job, const Options& options, Ranks& ranks);

/// Those that a query refines on: a GPU, or one for each CPU thread. Throws DeviceError as above.
std::vector<std::unique_ptr<Device>> open_devices(const Query& query);

}  // namespace cuspde
