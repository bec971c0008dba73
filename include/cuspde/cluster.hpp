#pragma once

#include <functional>
#include <memory>
#include <string>

#include <cuspde/export.hpp>

namespace cuspde {

class Ranks;

/// The processes that `mpirun` or `srun` started. Outside them, or with CUSPDE_INDEPENDENT_TASKS=1 in the
/// environment, it is this process alone, and MPI is not loaded.
///
/// With `Options::cluster`, rank 0 gets the solution, saves it and hears of progress. The other ranks get a
/// solution with no paths. If one rank fails, `solve` throws its error on all of them.
class CUSPDE_API Cluster {
 public:
  /// Initialises MPI and later finalises it, unless the program has initialised it itself. All ranks make
  /// their cluster together, and use it from the thread that made it.
  Cluster();
  ~Cluster();
  Cluster(const Cluster&) = delete;
  Cluster& operator=(const Cluster&) = delete;

  [[nodiscard]] int rank() const;
  [[nodiscard]] int size() const;
  /// Empty unless the launcher started more tasks than the cluster has, as a plain `srun -n 4` does. Each of
  /// them then repeats the whole solve, and this says why and what to do.
  [[nodiscard]] std::string warning() const;

  /// Runs `work` on every rank. If it throws on one, this throws on all, so that none is left waiting.
  /// Use it for what may fail before a solve, such as reading files; `work` must not itself use the cluster.
  void together(const std::function<void()>& work);

 private:
  friend Ranks& ranks_of(Cluster& cluster);
  std::unique_ptr<Ranks> ranks_;
};

}  // namespace cuspde
