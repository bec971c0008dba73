#include "host/solver/diagnosis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/solver/ledger.hpp"

namespace cuspde {
namespace {

/// The steps' entries, gathered over each replica's march. Every figure is that of the worst replica.
struct Figures {
  /// The misfit as the answer feels it: from all steps, and from those that were still improving.
  double misfit = 0;
  double unsettled = 0;
  double sampling_error = 0;
  double concentration = 0;
  double stiffness = 0;
  double driver_error = 0;
  double noise_error = 0;
  double tilt = 0;
  double path_change = 0;
  double rounding = 0;

  void add(const Plan& plan, const Ledger& ledger, const Replica& replica);
};

void raise(double& figure, double value) { figure = std::max(figure, value); }

void Figures::add(const Plan& plan, const Ledger& ledger, const Replica& replica) {
  // So few iterations leave an error that keeps its shape from step to step, and is not smoothed away.
  const double least_weight = plan.iterations && *plan.iterations < 100 ? 0.5 : 0;
  Figures sums;
  for (const StepRecord& record : replica.steps) {
    const auto entry = [&](Entry which) { return ledger(record, which)[0]; };
    // A misfit with mean 0 reaches the answer as far as X remembers its start, or as the driver between the
    // two reweighs the paths.
    const double weight = std::clamp(
        std::pow(entry(Entry::memory), 2) + 0.3 * (sums.stiffness + std::sqrt(sums.tilt)), least_weight, 1.0);
    const double felt = weight * entry(Entry::misfit);
    // Independent errors add in squares, and those of one sign plainly.
    sums.misfit = std::hypot(sums.misfit, felt);
    sums.unsettled = std::hypot(sums.unsettled, felt * entry(Entry::unsettled));
    sums.noise_error = std::hypot(sums.noise_error, entry(Entry::noise_error));
    sums.driver_error += entry(Entry::driver_error);
    sums.stiffness += entry(Entry::stiffness);
    sums.tilt += entry(Entry::tilt);
    raise(sampling_error, entry(Entry::sampling_error));
    raise(concentration, entry(Entry::concentration));
    raise(stiffness, entry(Entry::stiffness));
    raise(path_change, entry(Entry::path_change));
    raise(rounding, entry(Entry::rounding));
  }
  raise(misfit, sums.misfit);
  raise(unsettled, sums.unsettled);
  raise(noise_error, sums.noise_error);
  raise(driver_error, sums.driver_error);
  raise(tilt, sums.tilt);
}

std::string percent(double share) { return share < 1 ? fmt::format("{:.1f}%", 100 * share) : "over 100%"; }

}  // namespace

std::vector<std::string> diagnose(const Plan& plan, std::span<const Replica> replicas) {
  const Ledger ledger{Design(plan)};
  Figures worst;
  for (const Replica& replica : replicas) worst.add(plan, ledger, replica);

  // The thresholds aim to speak before the error reaches 2%.
  std::vector<std::string> warnings;
  if (worst.unsettled > (plan.iterations ? 0.01 : 0.03)) {
    warnings.push_back(fmt::format(
        "the training has not settled: it stopped with the networks off by {} of u. {}",
        percent(worst.unsettled),
        plan.iterations ? "Raise --iterations, or leave it out." : "Set --iterations to 20000 or more."));
  } else if (plan.iterations && *plan.iterations < 10) {
    // The last fit then does all the work, and can be biased while its misfit is small.
    warnings.push_back(fmt::format(
        "the training has not settled, since it cannot with --iterations {}. Raise that, or leave it out.",
        *plan.iterations));
  } else if (worst.misfit > 0.03) {
    warnings.push_back(
        fmt::format("the networks do not fit their targets: they are off by {} of u. Use a larger --width or "
                    "a smaller region.",
                    percent(worst.misfit)));
  }
  if (worst.stiffness > 1 || worst.driver_error > 0.01) {
    const std::string stiff =
        worst.stiffness > 1 ? fmt::format("dt df/du reaches {:.2g}, and ", worst.stiffness) : "";
    warnings.push_back(fmt::format(
        "the time step is too long for the driver: {}the error in time may be {} of u. Use more --steps.",
        stiff, percent(worst.driver_error)));
  }
  if (worst.noise_error > 0.01) {
    warnings.push_back(fmt::format(
        "the time step is too long for the noise: the error in time may be {} of u. Use {}more --steps.",
        percent(worst.noise_error), plan.predictor == Predictor::euler ? "--predictor flow or " : ""));
  }
  if (worst.path_change > 0.5) {
    warnings.emplace_back(
        "the time step is too long for the drift or the diffusion, which change much within one step. Use "
        "more --steps.");
  }
  if (worst.concentration > 150) {
    warnings.emplace_back(
        "a few rare samples carry the answer, or none has reached the part of the data that matters. Widen "
        "the region "
        "towards that part, or solve for log u; --runs 5 shows the scatter.");
  } else if (worst.sampling_error > 0.007) {
    warnings.push_back(
        fmt::format("too few samples carry the answer: its sampling error is about {} of u. Average over "
                    "several --runs{}.",
                    percent(worst.sampling_error), plan.iterations ? ", or raise --iterations" : ""));
  }
  if (worst.tilt > 20) {
    warnings.emplace_back(
        "the driver depends so strongly on z that the answer may rest on rare paths, which are seldom "
        "sampled. Move the part "
        "of the driver that is linear in z into the drift, or widen the region; --check tests the result.");
  }
  if (worst.rounding > 1e-3) {
    warnings.emplace_back(
        "X moves too little against its size for single precision. Shift x so that the region lies near 0.");
  }
  return warnings;
}

}  // namespace cuspde
