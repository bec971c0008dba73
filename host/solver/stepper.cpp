#include "host/solver/stepper.hpp"

#include <algorithm>
#include <cmath>

#include "host/solver/effort.hpp"
#include "host/solver/failure.hpp"
#include "host/solver/weights.hpp"

namespace cuspde {
namespace {

double step_length(const Wave& wave) {
  return std::abs(wave.plan.times[wave.step + 1] - wave.plan.times[wave.step]);
}

bool has_any(std::span<const SampleCount> samples) {
  return std::ranges::any_of(samples, [](const SampleCount& count) { return count.all() > 0; });
}

bool is_finite(const FitSums& sums, int components) {
  // An infinite residual is bounded before it reaches the products.
  for (int j = 0; j < components; ++j) {
    if (!std::isfinite(sums.rows(FitRow::residual, j).mean_square)) return false;
  }
  return std::ranges::all_of(sums.products, [](double value) { return std::isfinite(value); });
}

}  // namespace

Stepper::Stepper(Arena& arena, const Scheme& scheme)
    : arena_(arena),
      design_(scheme.design),
      books_(scheme),
      later_weights_(arena.take(1, design_.plain_network().size())),
      pool_(arena, scheme),
      trainer_(arena, scheme, later_weights_),
      probe_(arena, scheme, later_weights_) {}

void Stepper::predict(Wave& wave) {
  const std::vector<std::vector<Moments>> next = pool_.go_to(wave, wave.step + 1);
  const std::vector<std::vector<Moments>>& here = pool_.go_to(wave, wave.step);
  for (int replica = 0; replica < wave.size(); ++replica)
    books_.frame_x(wave.records[replica], here[replica], next[replica]);
  if (!wave.from_data()) {
    arena_.upload_vectors(
        later_weights_, [&](int replica) { return finished_weights(design_, wave.later(replica).weights); });
  }

  probe_.begin(wave, pool_.states());
  const std::vector<Reading> pilots =
      probe_.pilot(wave, std::min(wave.from_data() ? 8192 : 1024, design_.most_probes));
  check(wave, pilots);
  for (int replica = 0; replica < wave.size(); ++replica) {
    StepRecord& record = wave.records[replica];
    books_.frame_u(record, wave.from_data() ? nullptr : &wave.later(replica), pilots[replica],
                   step_length(wave));
    if (wave.from_data()) {
      record.weights = initial_weights(design_, wave.stream(replica, Purpose::weights, 0));
    } else {
      books_.inherit(record, wave.later(replica));
    }
  }
  trainer_.begin(wave, pool_.states());
}

void Stepper::correct(Wave& wave, const Poll& poll) {
  sums_.assign(wave.size(), std::nullopt);
  fits_.assign(wave.size(), {});
  if (design_.paper) {
    train_in_epochs(wave, poll);
  } else {
    train_in_rounds(wave, poll);
    refit(wave, poll);
  }
  const std::vector<Reading> audits = probe_.audit(wave, Probe::grain);
  for (int replica = 0; replica < wave.size(); ++replica) {
    StepRecord& record = wave.records[replica];
    const FitSums& sums = sums_[replica].value();
    books_.correct(record, fits_[replica]);
    books_.enter_fit(record, sums, fits_[replica], step_length(wave));
    books_.enter_audit(record, audits[replica]);
    books_.ledger()(record, Entry::iterations)[0] = trainer_.iterations(replica);
  }
}

void Stepper::train_in_rounds(Wave& wave, const Poll& poll) {
  std::vector<Rounds> rounds;
  rounds.reserve(wave.size());
  for (int replica = 0; replica < wave.size(); ++replica) {
    rounds.emplace_back(wave.plan, design_, wave.step, wave.records[replica],
                        wave.from_data() ? nullptr : &wave.later(replica));
  }
  while (!std::ranges::all_of(rounds, &Rounds::done)) {
    std::vector<Schedule> schedules;
    std::vector<SampleCount> samples;
    for (const Rounds& round : rounds) {
      schedules.push_back(round.schedule());
      samples.push_back(round.review_samples());
    }
    train(wave, std::move(schedules), poll);
    trainer_.collect(wave);
    probe_.load(wave);
    measure(wave, samples, poll);

    // A replica whose last round this was goes on to the samples of its final fit.
    for (int replica = 0; replica < wave.size(); ++replica) {
      const int taken = samples[replica].all();
      if (taken == 0) continue;
      rounds[replica].review(fits_[replica]);
      samples[replica] =
          rounds[replica].done() ? rounds[replica].final_samples(fits_[replica], taken) : SampleCount{};
    }
    measure(wave, samples, poll);
  }
  for (int replica = 0; replica < wave.size(); ++replica) rounds[replica].enter(wave.records[replica]);
}

void Stepper::refit(Wave& wave, const Poll& poll) {
  std::vector<SampleCount> samples(wave.size());
  for (int replica = 0; replica < wave.size(); ++replica) {
    if (design_.uses_z && moves_z(wave.plan, fits_[replica]))
      samples[replica] = sums_[replica].value().samples;
  }
  for (int pass = 1; has_any(samples); ++pass) {
    const auto records = wave.records;
    const auto sums = sums_;
    const auto fits = fits_;
    for (int replica = 0; replica < wave.size(); ++replica) {
      if (samples[replica].all() > 0) books_.correct(wave.records[replica], fits_[replica]);
    }
    probe_.load(wave);
    measure(wave, samples, poll);
    for (int replica = 0; replica < wave.size(); ++replica) {
      if (samples[replica].all() == 0) continue;
      const bool settling = settles(fits[replica], fits_[replica]);
      if (settling && pass < most_refits && moves_z(wave.plan, fits_[replica])) continue;
      samples[replica] = {};
      if (!settling) {
        wave.records[replica] = records[replica];
        sums_[replica] = sums[replica];
        fits_[replica] = fits[replica];
      }
      // z stays stale by this much.
      for (Fit& fit : fits_[replica]) fit.misfit += fit.change;
    }
    probe_.load(wave);
  }
}

void Stepper::train_in_epochs(Wave& wave, const Poll& poll) {
  std::vector<Plateau> plateaus(wave.size());
  for (int left = wave.plan.iterations.value_or(Plateau::default_iterations); left > 0;
       left -= Plateau::epoch) {
    std::vector<Schedule> schedules;
    schedules.reserve(plateaus.size());
    for (const Plateau& plateau : plateaus)
      schedules.push_back(plateau.schedule(std::min(left, Plateau::epoch)));
    const std::vector<double> losses = train(wave, std::move(schedules), poll);
    for (int replica = 0; replica < wave.size(); ++replica) plateaus[replica].review(losses[replica]);
  }
  trainer_.collect(wave);
  probe_.load(wave);
  measure(wave, std::vector<SampleCount>(wave.size(), {.doubles = design_.most_probes}), poll);
}

std::vector<double> Stepper::train(const Wave& wave, std::vector<Schedule> schedules, const Poll& poll) {
  std::vector<double> losses = trainer_.train(wave, std::move(schedules), poll);
  for (int replica = 0; replica < wave.size(); ++replica) {
    if (std::isnan(losses[replica])) {
      blame(wave, Purpose::training, std::min(trainer_.iterations(replica), 4096) * padded(design_.batch));
    }
  }
  return losses;
}

void Stepper::measure(const Wave& wave, std::span<const SampleCount> samples, const Poll& poll) {
  if (!has_any(samples)) return;
  std::vector<FitSums> sums = probe_.measure(wave, samples, poll);
  for (int replica = 0; replica < wave.size(); ++replica) {
    if (samples[replica].all() == 0) continue;
    if (!is_finite(sums[replica], design_.components))
      blame(wave, Purpose::measuring, 2 * design_.most_probes);
    fits_[replica] = fit_last_layer(design_, sums[replica]);
    sums_[replica] = std::move(sums[replica]);
  }
}

void Stepper::check(const Wave& wave, const std::vector<Reading>& pilots) const {
  for (const Term term : {Term::drift, Term::diffusion, Term::later_u, Term::noise, Term::driver}) {
    const int row = static_cast<int>(PilotRow::drift) + static_cast<int>(term);
    for (const Reading& pilot : pilots) {
      for (int j = 0; j < design_.components; ++j) {
        if (!std::isfinite(pilot(row, j).mean)) throw failure(wave.plan, wave.step, term);
      }
    }
  }
}

void Stepper::blame(const Wave& wave, Purpose purpose, int samples) {
  check(wave, probe_.retrace(wave, purpose, samples / Probe::grain * Probe::grain + Probe::grain));
  throw failure(wave.plan, wave.step, Term::training);
}

}  // namespace cuspde
