#include "host/library/resources.hpp"

#include <sched.h>
#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <optional>
#include <string>
#include <thread>
#include <vector>

namespace cuspde {
namespace {

namespace fs = std::filesystem;

/// The number that follows the word `key` in a file, or that starts the file.
std::optional<double> number_in(const fs::path& file, const std::string& key = {}) {
  std::ifstream stream(file);
  for (std::string word; word != key && stream >> word;) {
  }
  double value = 0;
  return stream >> value ? std::optional(value) : std::nullopt;
}

/// The folders of this process's control group and of those above it, in version 2 and in version 1.
std::vector<fs::path> control_groups(const fs::path& system, const std::string& controller) {
  std::vector<fs::path> folders;
  std::ifstream stream(system / "proc/self/cgroup");
  for (std::string id, names, group;
       std::getline(stream, id, ':') && std::getline(stream, names, ':') && std::getline(stream, group);) {
    if (!names.empty() && ("," + names + ",").find("," + controller + ",") == std::string::npos) continue;
    folders.push_back(system / "sys/fs/cgroup" / names);
    for (const fs::path& part : fs::path(group).relative_path()) folders.push_back(folders.back() / part);
  }
  return folders;
}

std::optional<double> cpu_quota(const fs::path& group) {
  double quota = 0;
  double period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    quota = number_in(group / "cpu.cfs_quota_us").value_or(0);
    period = number_in(group / "cpu.cfs_period_us").value_or(0);
  }
  return quota > 0 && period > 0 ? std::optional(quota / period) : std::nullopt;
}

/// The limit, less what the group's programs hold. Cached files do not count, since they give way.
std::optional<double> memory_left(const fs::path& group) {
  if (const auto limit = number_in(group / "memory.max")) {
    return *limit - number_in(group / "memory.stat", "anon").value_or(0);
  }
  if (const auto limit = number_in(group / "memory.limit_in_bytes")) {
    return *limit - number_in(group / "memory.stat", "total_rss").value_or(0);
  }
  return std::nullopt;
}

}  // namespace

int usable_cores(int ranks, const fs::path& system) {
  double shared = std::max(1U, std::thread::hardware_concurrency());
  for (const fs::path& group : control_groups(system, "cpu")) {
    shared = std::min(shared, std::ceil(cpu_quota(group).value_or(shared)));
  }
  int cores = static_cast<int>(shared) / ranks;
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) cores = std::min(cores, CPU_COUNT(&allowed));
  return std::max(1, cores);
}

std::size_t usable_memory(const fs::path& system) {
  constexpr double kibibyte = 1024;
  constexpr double unknown = 0x1p50;
  double bytes = kibibyte * number_in(system / "proc/meminfo", "MemAvailable:").value_or(unknown);
  for (const fs::path& group : control_groups(system, "memory")) {
    bytes = std::min(bytes, memory_left(group).value_or(bytes));
  }
  if (rlimit limit{}; getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
    const double mapped = kibibyte * number_in(system / "proc/self/status", "VmSize:").value_or(0);
    bytes = std::min(bytes, static_cast<double>(limit.rlim_cur) - mapped);
  }
  return static_cast<std::size_t>(std::max(0.0, bytes));
}

}  // namespace cuspde
