#pragma once

#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "host/solver/plan.hpp"
#include "host/solver/replica.hpp"

namespace cuspde {

/// Reads finished replicas at many points, through the CPU's vector kernels. A point's result does not depend
/// on those beside it. Safe to share between threads.
class SolutionReader {
 public:
  explicit SolutionReader(Plan plan);
  ~SolutionReader();
  SolutionReader(const SolutionReader&) = delete;
  SolutionReader& operator=(const SolutionReader&) = delete;

  struct Values {
    /// For each point, u; and with slopes the gradient and z, each [k][d]. They may be non-finite far outside
    /// the region.
    std::vector<double> rows;
    int stride = 0;
    /// Whether each point is unlike the samples that the networks were trained on.
    std::vector<bool> outside;
    /// Whether the gradient is that of a network that never saw its samples differ in some coordinate.
    bool untrained_gradient = false;
  };

  /// `points` is [point][coordinate], and `t` is anywhere in [0, T].
  [[nodiscard]] Values read(const Replica& replica, double t, std::span<const double> points,
                            bool slopes) const;

 private:
  struct Desk;
  [[nodiscard]] Values read_data(double t, std::span<const double> points, bool slopes) const;
  [[nodiscard]] std::unique_ptr<Desk> borrow(int samples) const;

  Plan plan_;
  mutable std::mutex mutex_;
  /// Tapes and buffers that no thread is using.
  mutable std::vector<std::unique_ptr<Desk>> idle_;
};

}  // namespace cuspde
