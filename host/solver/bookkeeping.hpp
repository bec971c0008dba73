#pragma once

// What a step's measurements write into its record.

#include <span>

#include "host/solver/fit.hpp"
#include "host/solver/ledger.hpp"
#include "host/solver/probe.hpp"

namespace cuspde {

class Bookkeeper {
 public:
  explicit Bookkeeper(const Scheme& scheme)
      : problem_(scheme.plan.problem), design_(scheme.design), ledger_(design_) {}

  /// From the pool's moments at X_i and at X_i+1, whose spread is not degenerate when the region is a point.
  void frame_x(StepRecord& record, std::span<const Moments> here, std::span<const Moments> next) const;
  /// `later` is null at the data.
  void frame_u(StepRecord& record, const StepRecord* later, const Reading& pilot, double dt) const;
  /// Starts from the later step's weights, and its sampling error.
  void inherit(StepRecord& record, const StepRecord& later) const;

  /// Adds the fit to U.
  void correct(StepRecord& record, std::span<const Fit> fits) const;
  void enter_fit(StepRecord& record, const FitSums& sums, std::span<const Fit> fits, double dt) const;
  void enter_audit(StepRecord& record, const Reading& audit) const;

  [[nodiscard]] const Ledger& ledger() const { return ledger_; }

 private:
  /// Keeps the worst of the components. A NaN counts as nothing, since it comes from a derivative at a kink.
  void raise(StepRecord& record, Entry entry, double value) const;

  const Problem& problem_;
  const Design& design_;
  Ledger ledger_;
};

}  // namespace cuspde
