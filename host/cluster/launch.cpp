#include "host/cluster/launch.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>
#include <string_view>

#include <cuspde/errors.hpp>

namespace cuspde {
namespace {

/// The transport's file name; empty in a build without MPI.
constexpr std::string_view transport_file = CUSPDE_MPI_LIBRARY;

bool is_launched() {
  // Open MPI's mpirun; then MPICH's, Intel's and srun --mpi=pmi2.
  for (const char* name : {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE"}) {
    if (const char* size = std::getenv(name)) return std::string_view(size) != "1";
  }
  // srun --mpi=pmix does not give the size.
  return std::getenv("PMIX_RANK") != nullptr;
}

}  // namespace

bool built_with_mpi() { return !transport_file.empty(); }

std::unique_ptr<Transport> join_launch() {
  if (!is_launched()) return nullptr;
  if (!built_with_mpi()) {
    throw Error("cuspde was built without MPI, so every rank would repeat the solve; rebuild it with MPI");
  }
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
