#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include <cuspde/export.hpp>

namespace cuspde {

/// What a solve can use here.
struct Machine {
  struct Gpu {
    /// The value for `Options::device`.
    int device = 0;
    std::string name;
    /// Such as "8.0".
    std::string compute_capability;
    std::size_t memory_bytes = 0;
  };

  /// The cores and the free memory that this process may use, within any container's limits.
  int cores = 1;
  std::size_t memory_bytes = 0;
  /// The vector instructions of the CPU back end, such as "AVX2".
  std::string instruction_set;
  std::vector<Gpu> gpus;
  /// Empty if there is a usable GPU.
  std::string why_no_gpu;
  /// Whether this build can run under `mpirun`.
  bool mpi = false;
};

CUSPDE_API Machine machine();

/// The library's version, such as "1.2.3".
CUSPDE_API std::string version();

}  // namespace cuspde
