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
    raise(record, Entry::rounding, ratio(resolution * std::abs(next[j].mean), spread));
  }
  ledger_(record, Entry::z_from_gradient)[0] = wide && !design_.paper ? 1 : 0;
}

void Bookkeeper::frame_u(StepRecord& record, const StepRecord* later, const Reading& pilot, double dt) const {
  for (int j = 0; j < design_.components; ++j) {
    const Moments& even = pilot(PilotRow::even, j);
    const double odd = root_mean_square(pilot(PilotRow::odd, j));
    double scale = std::max(std::sqrt(even.variance() + odd * odd), 100 * resolution * std::abs(even.mean));
    if (scale < 1e-30) scale = later != nullptr ? ledger_(*later, Entry::u_scale)[j] : 1;
    ledger_(record, Entry::u_offset)[j] = design_.paper ? 0 : even.mean;
    ledger_(record, Entry::u_scale)[j] = design_.paper ? 1 : scale;
    ledger_(record, Entry::z_scale)[j] =
        design_.paper ? 1 : std::max(odd, 1e-4 * scale) / std::sqrt(dt * design_.dim);
  }
}

void Bookkeeper::inherit(StepRecord& record, const StepRecord& later) const {
  const NetworkShape& shape = design_.network;
  record.weights = later.weights;
  std::fill(record.weights.begin() + shape.size(), record.weights.end(), 0.0F);
}

void Bookkeeper::raise(StepRecord& record, Entry entry, double value) const {
  double& worst = ledger_(record, entry)[0];
  if (value > worst) worst = std::min(value, std::numeric_limits<double>::max());
}

void Bookkeeper::enter_fit(StepRecord& record, const FitSums& sums, std::span<const Fit> fits,
                           double dt) const {
  const int units = design_.network.width;
  for (int i = 0; i < units; ++i) {
    ledger_(record, Entry::unit_low)[i] = sums.units[i].smallest;
    ledger_(record, Entry::unit_high)[i] = sums.units[i].largest;
  }
  for (int j = 0; j < design_.components; ++j) {
    const Fit& fit = fits[j];
    if (!design_.paper) {
      const auto features = fit.correction.begin() + 1 + units;
      std::copy(fit.correction.begin(), features,
                record.weights.begin() + design_.network.size() + j * (1 + units));
      std::copy(features, fit.correction.end(),
                ledger_(record, Entry::skip).begin() + j * (fit.correction.end() - features));
    }
    const double scale = ledger_(record, Entry::u_scale)[j];
    const double z_scale = ledger_(record, Entry::z_scale)[j];
    const double odd = sums.rows(FitRow::odd, j).mean_square * z_scale * z_scale * dt * design_.dim;
    ledger_(record, Entry::loss)[0] += scale * scale * (fit.misfit + 2 * fit.noise) + odd;

    const Moments& u = sums.rows(FitRow::u, j);
    const double misfit = std::sqrt(std::max(fit.misfit - fit.misfit_doubt, 0.0));
    const double mean_error =
        std::sqrt(fit.noise / sums.samples + fit.misfit / std::min(sums.samples, design_.pool));
    // Where u passes through 0 for all x at once, the targets' spread is the only size that it has.
    const double size = std::max(root_mean_square(u), design_.paper ? 0 : scale);
    raise(record, Entry::misfit, misfit);
    raise(record, Entry::relative_misfit, ratio(scale * misfit, size));
    raise(record, Entry::sampling_error, ratio(scale * mean_error, size));
    raise(record, Entry::concentration,
          ratio(u.mean_square, std::pow(sums.rows(FitRow::absolute_u, j).mean, 2)));
  }
}

void Bookkeeper::enter_audit(StepRecord& record, const Reading& audit, const Reading& u) const {
  for (int j = 0; j < design_.components; ++j) {
    const double size =
        std::max(root_mean_square(u(FitRow::u, j)), design_.paper ? 0 : ledger_(record, Entry::u_scale)[j]);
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
    raise(record, Entry::drift_change, ratio(rms(AuditRow::drift_change), rms(AuditRow::x_step)));
  }
}

}  // namespace cuspde
