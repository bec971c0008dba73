#pragma once

#include <optional>
#include <string>

#include <cuspde/options.hpp>

#include "host/cluster/ranks.hpp"
#include "host/storage/results.hpp"

namespace cuspde {

/// Where one rank computes.
struct Placement {
  /// Empty for the CPU.
  std::optional<int> gpu{};
  /// Each has a device of its own, which marches at most `wave` replicas at a time.
  int threads = 1;
  int wave = 1;
  /// Whether each CPU thread has a second one to help it.
  bool paired = false;
  /// Why `Backend::automatic` took the CPU.
  std::string fallback{};

  [[nodiscard]] Backend backend() const { return gpu ? Backend::cuda : Backend::cpu; }
};

/// Chooses the back end and fits the job into its memory. Throws InputError if it cannot fit, and DeviceError
/// if the GPU that was asked for is not there. All ranks call it in the same phase.
Placement place(const Job& job, const Options& options, Ranks& ranks);

}  // namespace cuspde
