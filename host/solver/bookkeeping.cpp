#include "host/solver/bookkeeping.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace cuspde {
namespace {

constexpr double resolution = std::numeric_limits<float>::epsilon();

double root_mean_square(const Moments& moments) { return std::sqrt(moments.mean_square); }
double ratio(double part, double whole) { return part > 0 && whole > 0 ? part / whole : 0; }

}  // namespace

void Bookkeeper::frame_x(StepRecord& record, std::span<const Moments> here,
                         std::span<const Moments> next) const {
  bool wide = true;
  for (int j = 0; j < design_.dim; ++j) {
    const bool varies = next[j].largest > next[j].smallest;
    const double spread = varies ? std::sqrt(std::max(next[j].variance(), here[j].variance())) : 0;
    // Batch normalisation undoes any shift, so the paper's recipe may centre x too; it keeps x's scale.
    ledger_(record, Entry::x_mean)[j] = design_.paper ? here[j].mean : 0.5 * (here[j].mean + next[j].mean);
    ledger_(record, Entry::x_inverse)[j] =
        design_.paper ? 1 : ratio(1, std::hypot(spread, 0.5 * (next[j].mean - here[j].mean)));
    ledger_(record, Entry::x_low)[j] = here[j].smallest;
    ledger_(record, Entry::x_high)[j] = here[j].largest;
    // U's gradient is known only where X_i is spread about as widely as one step moves it.
    wide = wide && here[j].variance() >= 0.2 * spread * spread;
    raise(record, Entry::memory,
          ratio((problem_.high()[j] - problem_.low()[j]) / std::sqrt(12.0), std::sqrt(here[j].variance())));
    raise(record, Entry::rounding, ratio(resolution * std::abs(next[j].mean), spread));
  }
  ledger_(record, Entry::z_from_gradient)[0] = wide && !design_.paper ? 1 : 0;
}

void Bookkeeper::frame_u(StepRecord& record, const StepRecord* later, const Reading& pilot, double dt) const {
  const bool x_varies = !std::ranges::equal(ledger_(record, Entry::x_low), ledger_(record, Entry::x_high));
  for (int j = 0; j < design_.components; ++j) {
    const Moments& even = pilot(PilotRow::even, j);
    const double odd = root_mean_square(pilot(PilotRow::odd, j));
    double scale = std::max(std::sqrt(even.variance() + odd * odd), 100 * resolution * std::abs(even.mean));
    if (scale < 1e-30) scale = later != nullptr ? ledger_(*later, Entry::u_scale)[j] : 1;
    if (const Moments& data = pilot(PilotRow::later_u, j);
        later == nullptr && data.smallest == data.largest && x_varies &&
        depends_on(problem_.model().data[j], problem_.model().x)) {
      raise(record, Entry::concentration, design_.pool);
    }
    ledger_(record, Entry::u_size)[j] =
        std::max(std::hypot(even.mean, scale), later != nullptr ? ledger_(*later, Entry::u_size)[j] / 2 : 0);
    ledger_(record, Entry::u_offset)[j] = design_.paper ? 0 : even.mean;
    ledger_(record, Entry::u_scale)[j] = design_.paper ? 1 : scale;
    ledger_(record, Entry::z_scale)[j] =
        design_.paper ? 1 : std::max(odd, 1e-4 * scale) / std::sqrt(dt * design_.dim);
  }
}

void Bookkeeper::inherit(StepRecord& record, const StepRecord& later) const {
  const NetworkShape& shape = design_.network;
  ledger_(record, Entry::sampling_error)[0] = ledger_(later, Entry::sampling_error)[0];
  record.weights = later.weights;
  std::fill(record.weights.begin() + shape.size(), record.weights.end(), 0.0F);
}

void Bookkeeper::raise(StepRecord& record, Entry entry, double value) const {
  double& worst = ledger_(record, entry)[0];
  if (value > worst) worst = std::min(value, std::numeric_limits<double>::max());
}

void Bookkeeper::correct(StepRecord& record, std::span<const Fit> fits) const {
  const int units = 1 + design_.network.width;
  const int features = design_.basis() - units;
  for (int j = 0; j < design_.components; ++j) {
    const std::vector<double>& correction = fits[j].correction;
    if (design_.paper) {
      // Changing from a batch's statistics to the large sample's shifts U, the same way at every step.
      ledger_(record, Entry::u_offset)[j] += correction[0];
      continue;
    }
    for (int i = 0; i < units; ++i)
      record.weights[design_.network.size() + j * units + i] += static_cast<float>(correction[i]);
    for (int i = 0; i < features; ++i)
      ledger_(record, Entry::skip)[j * features + i] += correction[units + i];
  }
}

void Bookkeeper::enter_fit(StepRecord& record, const FitSums& sums, std::span<const Fit> fits,
                           double dt) const {
  const int units = design_.network.width;
  const int samples = sums.samples.all();
  const double earlier_error = ledger_(record, Entry::sampling_error)[0];
  for (int i = 0; i < units; ++i) {
    ledger_(record, Entry::unit_low)[i] = sums.units[i].smallest;
    ledger_(record, Entry::unit_high)[i] = sums.units[i].largest;
  }
  for (int j = 0; j < design_.components; ++j) {
    const Fit& fit = fits[j];
    const double scale = ledger_(record, Entry::u_scale)[j];
    const double z_scale = ledger_(record, Entry::z_scale)[j];
    const double odd = sums.rows(FitRow::odd, j).mean_square * z_scale * z_scale * dt * design_.dim;
    ledger_(record, Entry::loss)[0] += scale * scale * (fit.misfit + 2 * fit.noise) + odd;

    const Moments& u = sums.rows(FitRow::u, j);
    const double mean_error =
        std::sqrt(fit.mean_noise / samples + fit.misfit / std::min(samples, design_.pool));
    const double size = ledger_(record, Entry::u_size)[j];
    const double concentration =
        std::max(ratio(u.mean_square, std::pow(sums.rows(FitRow::absolute_u, j).mean, 2)), 1.0);
    raise(record, Entry::misfit, ratio(scale * fit.certain_misfit(), size));
    raise(record, Entry::concentration, concentration);
    raise(record, Entry::sampling_error,
          std::hypot(earlier_error, ratio(scale * mean_error * std::sqrt(concentration), size)));
  }
}

void Bookkeeper::enter_audit(StepRecord& record, const Reading& audit) const {
  for (int j = 0; j < design_.components; ++j) {
    const double size = ledger_(record, Entry::u_size)[j];
    const auto rms = [&](AuditRow row) { return root_mean_square(audit(row, j)); };
    // The trapezoidal rule's error for a term that decays exponentially by this much over the step.
    const auto bend_error = [&](AuditRow bend, AuditRow term) {
      return ratio(rms(bend) * rms(bend), 12 * std::max(rms(term), rms(bend)));
    };
    raise(record, Entry::stiffness, rms(AuditRow::stiffness));
    raise(record, Entry::tilt, audit(AuditRow::tilt, j).mean);
    raise(
        record, Entry::driver_error,
        ratio(rms(AuditRow::driver_error) + bend_error(AuditRow::driver_bend, AuditRow::driver_term), size));
    raise(record, Entry::noise_error,
          ratio(rms(AuditRow::noise_error) + bend_error(AuditRow::noise_bend, AuditRow::noise_term), size));
    raise(record, Entry::path_change, ratio(rms(AuditRow::drift_change), rms(AuditRow::x_step)));
    raise(record, Entry::path_change,
          std::pow(ratio(rms(AuditRow::diffusion_change), rms(AuditRow::x_step)), 2) / 2);
  }
}

}  // namespace cuspde
