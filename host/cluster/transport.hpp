#pragma once

// What libcuspde needs of MPI. It lives in a shared library of its own, which is loaded only under mpirun.

#include <optional>
#include <string>

#include <cuspde/export.hpp>

namespace cuspde {

struct Message {
  int from = 0;
  std::string bytes;
};

/// Messages from one rank to another arrive in order. Nothing here waits, since MPI would spin on the core
/// that the training needs.
class Transport {
 public:
  virtual ~Transport() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// The same among the ranks on this machine.
  [[nodiscard]] virtual int local_rank() const = 0;
  [[nodiscard]] virtual int local_size() const = 0;

  /// `bytes` is under 2 GiB.
  virtual void send(int to, std::string bytes) = 0;
  /// Moves sends along, and says whether all are complete.
  virtual bool sent() = 0;
  virtual std::optional<Message> receive() = 0;
};

}  // namespace cuspde

/// The library's only export. The caller owns the result, which is null if MPI was finalised already.
extern "C" CUSPDE_API cuspde::Transport* cuspde_mpi_transport();
