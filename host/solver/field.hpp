#pragma once

#include <memory>
#include <span>
#include <vector>

#include "host/solver/march.hpp"
#include "host/solver/plan.hpp"

namespace cuspde {

struct FieldValue {
  std::vector<double> u;  ///< k
  std::vector<double> z;  ///< [k][d]
  /// Whether x is unlike the samples that the networks were trained on.
  bool outside = false;
};

/// Reads u and z off a finished replica, on the host and in double. Safe to share between threads.
class FieldReader {
 public:
  explicit FieldReader(const Plan& plan);

  /// `t` is the user's time, anywhere in [0, T]. The values may be non-finite far outside the region.
  [[nodiscard]] FieldValue at(const Replica& replica, double t, std::span<const double> x) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace cuspde
