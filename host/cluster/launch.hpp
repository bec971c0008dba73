#pragma once

#include <memory>
#include <string>

#include "host/cluster/transport.hpp"

namespace cuspde {

[[nodiscard]] bool built_with_mpi();

/// What the environment says of how this process was started.
struct Launch {
  /// How many tasks were started together, as far as the launcher tells.
  int tasks = 1;
  /// Whether to ask MPI for the other tasks.
  bool joins = false;
};

/// Throws if the launcher wants MPI ranks of a build that has no MPI.
Launch read_launch(bool with_mpi);

/// Loads and starts MPI.
std::unique_ptr<Transport> start_mpi();

/// Empty unless MPI has joined fewer `ranks` than the launcher has started tasks.
std::string launch_warning(const Launch& launch, int ranks);

}  // namespace cuspde
