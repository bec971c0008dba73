#include "host/solver/effort.hpp"

#include <algorithm>
#include <cmath>

namespace cuspde {
namespace {

/// The error, over u's spread, that one step may add. The steps' errors are close to independent.
double allowance(const Plan& plan, double total) { return total / std::sqrt(plan.steps()); }

}  // namespace

Rounds::Rounds(const Plan& plan, std::optional<Legacy> legacy)
    : plan_(plan),
      legacy_(legacy),
      iterations_(plan.iterations.value_or(legacy ? legacy->iterations : 2000)),
      next_iterations_(legacy ? iterations_ : 300) {}

Schedule Rounds::schedule() const {
  if (done_) return {};
  const auto rate = static_cast<float>(legacy_ ? 0.003 : 0.01);
  return {.iterations = iterations_,
          .warm_up = std::min(iterations_ / 10, 50),
          .rate = rate,
          .final_rate = float(rate * 0.0),
          .beta1 = float(0.9),
          .beta2 = float(0.99)};
}

void Rounds::review(std::span<const Fit> fits) {
  double misfit = 0;
  for (const Fit& fit : fits)
    misfit = std::max(misfit, std::sqrt(std::max(fit.misfit - fit.misfit_doubt, 0.0)));
  misfit_ = misfit;
  done_ = true;
}

int samples_wanted(const Plan& plan, const Design& design, std::span<const Fit> fits) {
  double variance = 0;
  for (const Fit& fit : fits) variance = std::max(variance, fit.noise + fit.misfit);
  const double wanted = variance / std::pow(allowance(plan, 2e-4), 2);
  return static_cast<int>(std::min<double>(wanted, design.most_probes)) / Probe::grain * Probe::grain;
}

void Plateau::review(double loss) {
  if (loss < best_) {
    best_ = loss;
    stale_epochs_ = 0;
  } else if (++stale_epochs_ == 10) {
    rate_ /= 2;
    stale_epochs_ = 0;
  }
}

}  // namespace cuspde
