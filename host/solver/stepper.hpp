#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/solver/effort.hpp"
#include "host/solver/plan.hpp"
#include "host/solver/replica.hpp"
#include "host/solver/scheme/scheme.hpp"

namespace cuspde {

/// Called many times a second; it may throw to stop the work.
using Poll = std::function<void()>;

/// The host's side of some replicas at one time step. Their efforts differ only in the times.
struct Wave {
  const Plan& plan;
  std::span<Replica* const> replicas;
  std::span<const Effort> efforts;
  int step = 0;
  /// If not empty, a fit of the data for each replica to start from.
  std::span<const SharedRecord> starts{};
  /// The records in the making.
  std::vector<Record> records = std::vector<Record>(replicas.size());

  [[nodiscard]] int size() const { return static_cast<int>(replicas.size()); }
  [[nodiscard]] int steps() const { return efforts[0].steps(); }
  /// Whether the targets come from the data, there being no later networks.
  [[nodiscard]] bool from_data() const { return step + 1 == steps(); }
  /// The record of the next step towards the data.
  [[nodiscard]] const SharedRecord& later(int replica) const { return replicas[replica]->log.back(); }
  [[nodiscard]] RandomStream stream(int replica, Purpose purpose, int of_step) const {
    return random_stream(plan.seed, purpose, replicas[replica]->path, replicas[replica]->run, of_step);
  }
};

/// A recipe's two stages of a time step, and all the device memory that they use.
class Stepper {
 public:
  virtual ~Stepper() = default;
  /// Samples X at the step's start, and makes targets from the later step with the noise applied.
  virtual void predict(Wave& wave, const Poll& poll) = 0;
  /// Trains the networks on those targets, and finishes the wave's records.
  virtual void correct(Wave& wave, const Poll& poll) = 0;
};

}  // namespace cuspde
