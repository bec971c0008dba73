#pragma once

// How much one replica trains and measures in one step. Each decision reads that replica's numbers alone.

#include <limits>
#include <span>

#include "host/solver/design.hpp"
#include "host/solver/fit.hpp"
#include "kernels/schedule.hpp"

namespace cuspde {

/// The default recipe: rounds of cosine decay, each twice as long as the last, while they pay.
class Rounds {
 public:
  /// What the later step passes on.
  struct Legacy {
    int iterations = 0;
    double misfit = 0;
  };

  /// `legacy` is empty at the data, where the weights are fresh.
  Rounds(const Plan& plan, std::optional<Legacy> legacy);

  /// The next round; it has no iterations once the replica is done.
  [[nodiscard]] Schedule schedule() const;
  /// Judges the round just run.
  void review(std::span<const Fit> fits);

  [[nodiscard]] bool done() const { return done_; }
  /// Whether the budget ran out while training still helped.
  [[nodiscard]] bool unsettled() const { return unsettled_; }
  /// The length of the next step's first round.
  [[nodiscard]] int next_iterations() const { return next_iterations_; }

 private:
  const Plan& plan_;
  std::optional<Legacy> legacy_;
  int iterations_;
  int next_iterations_;
  int round_ = 0;
  double misfit_ = std::numeric_limits<double>::infinity();
  bool done_ = false;
  bool unsettled_ = false;
};

/// The samples that make the last fit's own noise small enough.
int samples_wanted(const Plan& plan, const Design& design, std::span<const Fit> fits);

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
