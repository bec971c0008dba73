#pragma once

#include "kernels/schedule.hpp"

namespace cuspde {

/// A stream's numbers on the host, one from each Philox counter, and the same with any standard library.
class HostRandom {
 public:
  explicit HostRandom(const RandomStream& stream, std::uint32_t first = 0) : stream_(stream), next_(first) {}

  double normal();
  /// On (0, 1).
  double uniform();

 private:
  RandomStream stream_;
  std::uint32_t next_;
};

}  // namespace cuspde
