#include "host/cluster/launch.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <charconv>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <optional>
#include <string_view>

#include <cuspde/errors.hpp>

namespace cuspde {
namespace {

/// The transport's file name; empty in a build without MPI.
constexpr std::string_view transport_file = CUSPDE_MPI_LIBRARY;

constexpr const char* independence = "CUSPDE_INDEPENDENT_TASKS";

std::optional<int> number_in(const char* variable) {
  const char* text = std::getenv(variable);
  int number = 0;
  if (text == nullptr || std::from_chars(text, text + std::strlen(text), number).ec != std::errc{}) return {};
  return number;
}

bool is_independent() {
  const char* set = std::getenv(independence);
  const std::string_view value = set != nullptr ? set : "";
  if (value.empty() || value == "0" || value == "1") return value == "1";
  throw InputError(fmt::format("{} must be 0 or 1, not '{}'", independence, value));
}

Launch launch_in_environment(bool with_mpi) {
  // Open MPI's mpirun; then MPICH's, Intel's and srun --mpi=pmi2. Inside a Slurm job, mpirun starts its own
  // daemons with srun, so these come before Slurm's count.
  for (const char* variable : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const auto tasks = number_in(variable)) return {.tasks = *tasks, .joins = *tasks > 1};
  }
  // Not SLURM_NTASKS, which a batch script has too, though it runs only once.
  const int tasks = number_in("SLURM_STEP_NUM_TASKS").value_or(1);
  const auto rank = number_in("PMIX_RANK");
  if (!rank) return {.tasks = tasks, .joins = false};
  // PMIx tells the size only to MPI, and its launcher need not be srun.
  return {.tasks = tasks, .joins = with_mpi || tasks > 1 || *rank > 0};
}

}  // namespace

bool built_with_mpi() { return !transport_file.empty(); }

Launch read_launch(bool with_mpi) {
  if (is_independent()) return {};
  const Launch launch = launch_in_environment(with_mpi);
  if (launch.joins && !with_mpi) {
    throw Error(fmt::format(
        "cuspde was built without MPI, so every rank would repeat the solve; rebuild it with MPI, "
        "or set {}=1 if each has a solve of its own",
        independence));
  }
  return launch;
}

std::string launch_warning(const Launch& launch, int ranks) {
  if (ranks >= launch.tasks) return {};
  const std::string cause =
      launch.joins ? fmt::format("MPI has joined only {} of them", ranks) : "without MPI";
  const char* remedy = !built_with_mpi() ? "rebuild cuspde with MPI"
                       : launch.joins
                           ? "use the mpirun of cuspde's MPI library, or another of `srun --mpi=list`"
                           : "use `srun --mpi=pmix` or mpirun";
  return fmt::format(
      "the launcher started {} tasks, but {}, so each repeats the whole solve. To share one solve, {}; "
      "if each task has its own, set {}=1",
      launch.tasks, cause, remedy, independence);
}

std::unique_ptr<Transport> start_mpi() {
  Dl_info self{};
  dladdr(&transport_file, &self);
  const auto file = std::filesystem::weakly_canonical(self.dli_fname).parent_path() / transport_file;
  // Open MPI's own plug-ins need its symbols to be global. It stays loaded, for its exit handlers.
  void* library = dlopen(file.c_str(), RTLD_NOW | RTLD_GLOBAL);
  void* entry = library != nullptr ? dlsym(library, "cuspde_mpi_transport") : nullptr;
  if (entry == nullptr) throw Error(fmt::format("cannot load cuspde's MPI support: {}", dlerror()));
  std::unique_ptr<Transport> transport(reinterpret_cast<Transport* (*)()>(entry)());
  if (!transport) throw Error("MPI cannot be started twice; keep one cuspde::Cluster for all of the solves");
  return transport;
}

}  // namespace cuspde
