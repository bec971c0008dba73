#pragma once

// How much one replica trains and measures in one step. Each decision reads that replica's numbers alone.

#include <limits>
#include <span>
#include <vector>

#include "host/solver/design.hpp"
#include "host/solver/fit.hpp"
#include "host/solver/ledger.hpp"
#include "kernels/schedule.hpp"

namespace cuspde {

/// The default recipe: rounds of cosine decay, each longer than the last, for as long as they pay.
class Rounds {
 public:
  /// `record` has its frame. `later` is null at the data, where the weights are fresh.
  Rounds(const Plan& plan, const Design& design, int step, const StepRecord& record, const StepRecord* later);

  /// The next round; it has no iterations once the replica is done.
  [[nodiscard]] Schedule schedule() const;
  /// The samples on which to judge that round.
  [[nodiscard]] SampleCount review_samples() const;
  void review(std::span<const Fit> fits);

  [[nodiscard]] bool done() const { return done_; }
  /// The samples that make the last fit's own noise small enough, beyond the `taken` that gave `fits`.
  [[nodiscard]] SampleCount final_samples(std::span<const Fit> fits, int taken) const;
  /// Writes what the next step starts from.
  void enter(StepRecord& record) const;

 private:
  void plan_next_step(double misfit, bool surely_small);

  const Plan& plan_;
  const Design& design_;
  Ledger ledger_;
  int step_;
  bool fresh_;
  /// Each component's size over its spread.
  std::vector<double> sizes_;
  /// The sampling error that the later steps have made, over u's size.
  double earlier_error_ = 0;
  /// A misfit, over the tolerance, that more training has failed to lower.
  double floor_ = 0;
  int iterations_;
  int next_iterations_;
  int spent_ = 0;
  int round_ = 0;
  double misfit_ = 0;
  bool done_ = false;
  bool unsettled_ = false;
};

/// Whether the fit changes U enough for the driver's z to be stale.
bool moves_z(const Plan& plan, std::span<const Fit> fits);
/// Whether a repeated fit is an advance. If not, the driver feeds on the errors in U's gradient.
bool settles(std::span<const Fit> before, std::span<const Fit> after);

inline constexpr int most_refits = 3;

/// The paper's recipe: epochs at a constant rate, which is halved when the loss has not fallen for 10 of
/// them.
class Plateau {
 public:
  static constexpr int epoch = 100;
  static constexpr int default_iterations = 100 * epoch;

  [[nodiscard]] Schedule schedule(int iterations) const {
    return {.iterations = iterations, .rate = rate_, .final_rate = rate_};
  }
  void review(double loss);

 private:
  float rate_ = 0.01F;
  double best_ = std::numeric_limits<double>::infinity();
  int stale_epochs_ = 0;
};

}  // namespace cuspde
