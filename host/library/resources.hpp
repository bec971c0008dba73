#pragma once

// What this process may use, within the limits of its container or batch job.

#include <cstddef>
#include <filesystem>

namespace cuspde {

/// `system` is where /proc and /sys are found. `ranks` is how many processes share the machine.
int usable_cores(int ranks = 1, const std::filesystem::path& system = "/");
std::size_t usable_memory(const std::filesystem::path& system = "/");

}  // namespace cuspde
