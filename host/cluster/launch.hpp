#pragma once

#include <memory>

#include "host/cluster/transport.hpp"

namespace cuspde {

[[nodiscard]] bool built_with_mpi();

/// Loads and starts MPI if a launcher started this process as one of several; null otherwise.
std::unique_ptr<Transport> join_launch();

}  // namespace cuspde
