#pragma once

#include "host/solver/simulation/measurer.hpp"

namespace cuspde {

/// What error another effort would leave, from the causes that were measured at one. The causes add in
/// squares.
class Forecast {
 public:
  /// The first three must outlive it.
  Forecast(const Plan& plan, const Scheme& scheme, const Effort& effort, const Measurement& measured);

  [[nodiscard]] double error(const Effort& next) const;

 private:
  /// That from the targets' noise.
  [[nodiscard]] double sampling_error(const Effort& next) const;

  const Plan& plan_;
  const Scheme& scheme_;
  const Effort& effort_;
  double noise_;
  double aimed_noise_;
  double steps_;
  double substeps_;
  double misfit_;
};

}  // namespace cuspde
