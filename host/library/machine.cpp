#include <fmt/core.h>

#include <cuspde/machine.hpp>

#include "host/cluster/launch.hpp"
#include "host/gpu/gpus.hpp"
#include "host/library/resources.hpp"
#include "kernels/cpu/cpu_device.hpp"

namespace cuspde {

Machine machine() {
  const GpuSurvey survey = find_gpus();
  Machine found{.cores = usable_cores(),
                .memory_bytes = usable_memory(),
                .instruction_set = cpu_instruction_set(),
                .gpus = {},
                .why_no_gpu = survey.why_none,
                .mpi = built_with_mpi()};
  for (const Gpu& gpu : survey.gpus) {
    found.gpus.push_back({gpu.index, gpu.name, fmt::format("{}.{}", gpu.major, gpu.minor), gpu.memory_bytes});
  }
  return found;
}

std::string version() { return CUSPDE_VERSION; }

}  // namespace cuspde
