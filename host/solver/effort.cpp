#include "host/solver/effort.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace cuspde {
namespace {

constexpr int fresh_iterations = 2000;
constexpr int usual_iterations = 300;
constexpr int fewest_iterations = 150;
constexpr int most_opening_iterations = 1200;
/// A round pays if it leaves less than this share of the misfit.
constexpr double worthwhile = 0.8;

/// The iterations after which a step starts no more rounds: fewer where each costs more.
int patience(const Design& design, bool fresh) {
  const int iterations = std::clamp(120'000'000 / design.network.size(), 4000, 12000);
  return fresh ? iterations : iterations / 4;
}

/// How much the answer feels a step's misfit. The last fit leaves it a mean of 0, which an answer at a single
/// starting point hardly notices. Over a box, the diffusion smooths all but the steps nearest the answer.
double exposure(const Plan& plan, int step) {
  return plan.problem.low() == plan.problem.high() ? 0.5 : std::max(1.0, 3.0 / (step + 1));
}

/// The misfit to aim for, over u's spread. Users judge an error against u's size, so a large offset eases it,
/// but only so far, since z does not see the offset.
double tolerance(const Plan& plan, int step, double size) {
  return std::clamp(1.5e-3 * size, 3e-3, 8e-3) / exposure(plan, step);
}

}  // namespace

Rounds::Rounds(const Plan& plan, const Design& design, int step, const StepRecord& record,
               const StepRecord* later)
    : plan_(plan),
      design_(design),
      ledger_(design),
      step_(step),
      fresh_(later == nullptr),
      iterations_(plan.iterations.value_or(
          fresh_ ? fresh_iterations : static_cast<int>(ledger_(*later, Entry::next_iterations)[0]))),
      next_iterations_(iterations_) {
  for (int j = 0; j < design.components; ++j) {
    sizes_.push_back(ledger_(record, Entry::u_size)[j] / ledger_(record, Entry::u_scale)[j]);
  }
  if (fresh_) return;
  if (const double share = exposure(plan, step); share > 1 && !plan.iterations) {
    iterations_ = std::max(iterations_, static_cast<int>(share * usual_iterations));
  }
  earlier_error_ = ledger_(*later, Entry::sampling_error)[0];
  floor_ = ledger_(*later, Entry::misfit_floor)[0];
}

Schedule Rounds::schedule() const {
  if (done_) return {};
  const double rate = fresh_ ? 0.03 * std::pow(0.6, round_) : 0.004;
  // In many dimensions Adam's noise fills the first layer along the directions that u ignores. A lower rate
  // and weight decay keep it out.
  const double crowding = design_.dim / 30.0;
  return {.iterations = iterations_,
          .warm_up = std::min(iterations_ / 10, 100),
          .rate = static_cast<float>(rate / std::sqrt(std::max(crowding, 1.0))),
          .beta2 = 0.99F,
          .decay = static_cast<float>(0.2 * std::min(crowding / 2, 1.0)),
          .decayed = design_.network.second(0)};
}

SampleCount Rounds::review_samples() const {
  if (done_) return {};
  return {.doubles = std::min(fresh_ || exposure(plan_, step_) > 2 ? 16384 : 4096, design_.most_probes)};
}

void Rounds::review(std::span<const Fit> fits) {
  // The worst component's misfit over its tolerance: the least and the most that it may be.
  double misfit = 0;
  double at_most = 0;
  for (int j = 0; j < design_.components; ++j) {
    misfit = std::max(misfit, fits[j].certain_misfit() / tolerance(plan_, step_, sizes_[j]));
    at_most = std::max(at_most,
                       std::sqrt(fits[j].misfit + fits[j].misfit_doubt) / tolerance(plan_, step_, sizes_[j]));
  }
  spent_ += iterations_;
  const bool paid = round_ == 0 || misfit < worthwhile * misfit_;
  if (round_ > 0 && paid) next_iterations_ = std::min(iterations_, most_opening_iterations);
  if (!paid && !fresh_) floor_ = misfit;
  const bool wanted = paid && misfit > std::max(1.0, 1.5 * floor_);
  done_ = !wanted || plan_.iterations || spent_ >= patience(design_, fresh_);
  misfit_ = misfit;
  if (done_) {
    unsettled_ = wanted;
    plan_next_step(misfit, at_most < 0.5);
  } else {
    ++round_;
    iterations_ *= 2;
  }
}

void Rounds::plan_next_step(double misfit, bool surely_small) {
  floor_ = std::min(floor_, misfit);
  if (fresh_) {
    // A function that was hard to learn is also harder to follow.
    next_iterations_ =
        static_cast<int>(usual_iterations * std::sqrt(static_cast<double>(spent_) / fresh_iterations));
  } else if (round_ == 0 && (surely_small || next_iterations_ > 2 * usual_iterations)) {
    next_iterations_ = std::max(next_iterations_ * 4 / 5, fewest_iterations);
  }
}

SampleCount Rounds::final_samples(std::span<const Fit> fits, int taken) const {
  double doubles = 0;
  double singles = 0;
  for (int j = 0; j < design_.components; ++j) {
    // The whole solve's allowance, over u's spread. Errors already made need not be beaten by much.
    const double allowance =
        std::max(std::clamp(4e-5 * sizes_[j], 2e-4, 1e-3), 0.5 * earlier_error_ * sizes_[j]);
    const double per_variance = plan_.steps() / (allowance * allowance);
    doubles = std::max(doubles, (fits[j].misfit + fits[j].noise) * per_variance);
    singles = std::max(singles, (fits[j].misfit + 2 * fits[j].noise) * per_variance);
  }
  const auto further = [&](double wanted) {
    const auto grains = static_cast<int>(std::min<double>(wanted, design_.most_probes)) / Probe::grain;
    return std::max(grains * Probe::grain - taken, 0);
  };
  // A second increment adds about half to a sample's cost, and does nothing against the misfit.
  if (further(doubles) > 0 && singles < 1.3 * doubles) return {.singles = further(singles)};
  return {.doubles = further(doubles)};
}

void Rounds::enter(StepRecord& record) const {
  ledger_(record, Entry::next_iterations)[0] = next_iterations_;
  ledger_(record, Entry::misfit_floor)[0] = floor_;
  ledger_(record, Entry::unsettled)[0] = unsettled_ ? 1 : 0;
}

bool moves_z(const Plan& plan, std::span<const Fit> fits) {
  // With a short budget the networks lag behind the same way at every step, so smaller changes add up, unless
  // they are lost in the misfit.
  return std::ranges::any_of(fits, [&](const Fit& fit) {
    constexpr double usual = 1e-2;
    const double limit = plan.iterations ? std::clamp(std::sqrt(fit.misfit) / 4, 2e-3, usual) : usual;
    return std::sqrt(fit.change) > limit;
  });
}

bool settles(std::span<const Fit> before, std::span<const Fit> after) {
  const auto total = [](std::span<const Fit> fits, double Fit::* part) {
    return std::transform_reduce(fits.begin(), fits.end(), 0.0, std::plus{}, std::mem_fn(part));
  };
  const auto left = [&](std::span<const Fit> fits) {
    return total(fits, &Fit::misfit) + total(fits, &Fit::noise);
  };
  return total(after, &Fit::change) < total(before, &Fit::change) && left(after) < 1.5 * left(before);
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
