#pragma once

#include <functional>
#include <vector>

#include "host/solver/bookkeeping.hpp"
#include "host/solver/pool.hpp"
#include "host/solver/probe.hpp"
#include "host/solver/trainer.hpp"

namespace cuspde {

/// The stages of one time step for a wave, and all the device memory that they use.
class Stepper {
 public:
  Stepper(Arena& arena, const Scheme& scheme);

  /// Sets up the samples of X_i and the predictor's targets, and takes the networks' units from them.
  void predict(Wave& wave);
  /// Trains U and V on the residual, and finishes the wave's records.
  void correct(Wave& wave, const std::function<void()>& poll);

  [[nodiscard]] Trainer& trainer() { return trainer_; }

 private:
  using Poll = std::function<void()>;

  void train_in_rounds(Wave& wave, const Poll& poll);
  /// The fit holds z fixed in the driver, so a fit that moves z much is applied and made again.
  void refit(Wave& wave, const Poll& poll);
  void train_in_epochs(Wave& wave, const Poll& poll);
  /// Runs these schedules, and stops the solve if a loss is not finite.
  std::vector<double> train(const Wave& wave, std::vector<Schedule> schedules, const Poll& poll);
  void measure(const Wave& wave, std::span<const SampleCount> samples, const Poll& poll);
  /// Throws for the first term that a pilot shows not to be finite.
  void check(const Wave& wave, const std::vector<Reading>& pilots) const;
  [[noreturn]] void blame(const Wave& wave, Purpose purpose, int samples);

  Arena& arena_;
  const Design& design_;
  Bookkeeper books_;
  Floats later_weights_;
  Pool pool_;
  Trainer trainer_;
  Probe probe_;
  /// Each replica's latest measurement.
  std::vector<std::optional<FitSums>> sums_;
  std::vector<std::vector<Fit>> fits_;
};

}  // namespace cuspde
