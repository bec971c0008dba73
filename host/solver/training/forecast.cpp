#include "host/solver/training/forecast.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/solver/training/design.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// The orders in the time step that problems reach in practice, kinks and all. The noise's is 1.
constexpr double step_order = 1.6;
constexpr double noise_order = 1;
constexpr double substep_order = 1;
/// A level divides the misfit by 2 to this power.
constexpr double level_order = 1.2;
/// And the rich features leave this share of it.
constexpr double rich_share = 0.5;
/// The diffusion averages most of the networks' errors away. This share of their spread along a path is taken
/// to reach the answer, even where the measurement cannot show it.
constexpr double felt_roughness = 0.07;

/// The targets' noise is never trusted to explain the whole error of the fit.
constexpr double least_misfit_share = 0.5;
/// More steps make more misfits, and train each for less long.
constexpr double misfit_order = 0.4;
/// A step's noise is in proportion to its length, but each further step fits some of its own.
constexpr double quieting_order = 0.5;

bool is_first_order(const Scheme& scheme) {
  return scheme.has_noise || scheme.model.transport || scheme.model.wall() != nullptr;
}

double all_substeps(const Effort& effort) { return std::max(effort.resolution, effort.steps()); }

}  // namespace

Forecast::Forecast(const Plan& plan, const Scheme& scheme, const Effort& effort, const Measurement& measured)
    : plan_(plan),
      scheme_(scheme),
      effort_(effort),
      // At a front the spread is that of the weights along the paths, and the targets have none of it.
      noise_(effort.relief == Relief::fronts ? 0 : measured.noise),
      aimed_noise_(std::min(measured.aimed_noise, noise_)),
      steps_(measured.steps),
      substeps_(measured.substeps) {
  if (plan.fixed_grid && effort.resolution == 0 && !scheme.exact_paths) {
    // Without sub-steps, the measurement does not tell X's error from the driver's. Only X's can be mended.
    substeps_ = steps_ = steps_ / std::sqrt(2.0);
  }
  const double sampling = sampling_error(effort);
  misfit_ = std::max({std::sqrt(std::max(measured.fit * measured.fit - sampling * sampling, 0.0)),
                      least_misfit_share * measured.fit,
                      std::min(felt_roughness * measured.roughness, measured.accuracy)});
}

double Forecast::sampling_error(const Effort& next) const {
  // A larger network fits more of the noise.
  const double samples = std::pow(1.0 * next.steps() / effort_.steps(), quieting_order) *
                         sample_count(plan_, next) * next.repeats;
  // A quadratic form has d weights for each of the d numbers in a sample's gradient.
  const double functions =
      tuning.noisy_functions * (1 + next.level / 2) + (has_square(plan_, next.level) ? scheme_.dim : 0);
  return (next.aimed && !effort_.aimed ? aimed_noise_ : noise_) * std::sqrt(functions / samples);
}

double Forecast::error(const Effort& next) const {
  const double shorter = static_cast<double>(effort_.steps()) / next.steps();
  const double steps = steps_ * std::pow(shorter, is_first_order(scheme_) ? noise_order : step_order);
  const double substeps = substeps_ * std::pow(all_substeps(effort_) / all_substeps(next), substep_order);
  const bool enriched = next.level >= tuning.rich_level && effort_.level < tuning.rich_level;
  const double misfit = (enriched ? rich_share : 1) * misfit_ *
                        std::exp2(level_order * (effort_.level - next.level)) /
                        std::pow(shorter, misfit_order);
  return std::hypot(std::hypot(steps, substeps), misfit, sampling_error(next));
}

}  // namespace cuspde
