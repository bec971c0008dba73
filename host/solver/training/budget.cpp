#include "host/solver/training/budget.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include <cuspde/limits.hpp>

#include "host/solver/recipe.hpp"
#include "host/solver/scheme/roughness.hpp"
#include "host/solver/training/design.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// A pass that failed as u grew is tried again with this many times the steps, at most twice.
constexpr int steps_after_failure = 4;
constexpr int most_failures = 2;
/// Beyond this the first pass leaves the sub-steps to the measurement, unless X is unstable.
constexpr int most_first_substeps = 8;
/// An error this large says that a pass has failed, and little about why.
constexpr double hopeless = 0.3;

int most_substeps(const Scheme& scheme) { return std::max(tuning.most_normals / (3 * scheme.dim), 1); }

Effort choose_first(const Plan& plan, const Scheme& scheme) {
  Effort effort{.times = plan.times};
  if (!parts_of(plan.recipe).adapts || scheme.exact_paths) return effort;
  for (; 2 * effort.substeps <= most_substeps(scheme); effort.substeps *= 2) {
    const double limit = effort.substeps < most_first_substeps ? tuning.roughness : 0.5;
    if (roughness(plan.problem, scheme.model, effort.times, effort.substeps) <= limit) break;
  }
  return effort;
}

double spent_by(const Replica& replica) {
  const SharedRecord last = replica.last_verdict();
  return last ? last->number("training/work") : 0;
}

/// Each interval's share of the next grid's steps.
std::vector<double> step_weights(const Effort& effort, std::span<const double> noise) {
  const double total = std::reduce(noise.begin(), noise.end());
  const double horizon = std::abs(effort.times.back() - effort.times.front());
  std::vector<double> weights;
  for (int step = 0; step < effort.steps(); ++step) {
    const double even = effort.segment(step).length() / horizon;
    weights.push_back(
        total > 0 && std::isfinite(total) ? std::lerp(noise[step] / total, even, tuning.even_steps) : even);
  }
  return weights;
}

}  // namespace

double tolerance_of(const Plan& plan) { return plan.tolerance.value_or(tuning.tolerance); }

Budget::Budget(const Plan& plan, const Scheme& scheme)
    : plan_(plan), scheme_(scheme), first_(choose_first(plan, scheme)) {
  const double usual =
      tuning.work * std::clamp(tuning.tolerance / tolerance_of(plan), 1.0, tuning.most_work_for_tolerance);
  const bool told = plan.iterations || !parts_of(plan.recipe).adapts;
  total_work_ =
      plan.effort * (told ? std::min(usual, tuning.passes_with_fixed_iterations * work_of(first_)) : usual);
}

double Budget::work_of(const Effort& effort) const {
  return parts_of(plan_.recipe).work(plan_, scheme_, effort);
}

Effort Budget::effort_of(const Replica& replica) const {
  const SharedRecord last = replica.last_verdict();
  return last ? next_effort(*last).value() : first_;
}

Allowance Budget::allowance(const Replica& replica) const {
  const double work = work_of(effort_of(replica));
  const bool adapts = parts_of(plan_.recipe).adapts;
  // A pass that is cheap to better is not worth measuring closely.
  const double resolving =
      std::min(tuning.resolving_share * total_work_, (adapts ? knob("RES", 2.0) : 0.2) * work);
  return {.accuracy = tuning.accepted_share * tolerance_of(plan_),
          .survey_work = std::min(tuning.survey_share * work, resolving),
          .resolving_work = resolving,
          .shifts = adapts};
}

Budget::Growth Budget::wanted_growth(const Effort& effort, const Measurement& measured) const {
  const double aim = tuning.share_of_a_cause * tolerance_of(plan_);
  Growth growth;
  if (measured.substeps > aim)
    growth.substeps = std::clamp(measured.substeps / aim, 2.0, tuning.most_substep_growth);
  if (measured.steps > aim && !plan_.fixed_grid) {
    growth.steps = std::clamp(std::sqrt(measured.steps / aim), 1.5, tuning.most_step_growth);
  } else if (measured.steps > aim && effort.substeps == 1 && !scheme_.exact_paths) {
    // The error may be X's, which a fixed grid leaves us free to mend.
    growth.substeps = 4;
  }
  // What the measurement could not assign is noise, and better networks make less of it.
  const double in_time = std::hypot(measured.steps, measured.substeps);
  const double rest = std::max(
      measured.fit, std::sqrt(std::max(std::pow(measured.accuracy, 2) - 2 * in_time * in_time, 0.0)));
  const double floor = plan_.fixed_grid && growth.substeps == 1 ? measured.steps / 2 : 0;
  if (rest > std::max(aim, floor)) growth.levels = rest > 12 * aim && in_time < rest / 2 ? 2 : 1;
  if (plan_.iterations && plan_.width) growth.levels = 0;
  return growth;
}

Effort Budget::grown(const Effort& effort, const Measurement& measured, Growth growth,
                     double ambition) const {
  Effort next = effort;
  if (!plan_.fixed_grid) {
    // Whole fours, so that replicas often make alike passes.
    const int steps =
        4 * static_cast<int>(std::lround(effort.steps() * std::pow(growth.steps, ambition) / 4));
    next.times = spread_steps(effort.times, step_weights(effort, measured.step_noise), std::max(steps, 4),
                              scheme_.knots);
  }
  const double substeps =
      effort.substeps * std::pow(growth.substeps, ambition) * effort.steps() / next.steps();
  next.substeps = std::clamp(static_cast<int>(std::lround(substeps)), 1, most_substeps(scheme_));
  next.level += std::round(2 * growth.levels * ambition) / 2;
  if (growth.levels > 0 && !plan_.iterations) {
    const double samples = tuning.noisy_functions *
                           std::pow(measured.noise / (tuning.share_of_a_cause * tolerance_of(plan_)), 2);
    const double repeats =
        std::clamp(samples / Design(plan_, scheme_, next).points / effort.repeats, 1.0, knob("REP", 8));
    next.repeats *= 1 << static_cast<int>(std::log2(repeats) * std::min(ambition, 1.0));
  }
  return next;
}

bool Budget::fits(const Effort& effort, double room) const {
  return effort.steps() <= limits::steps && work_of(effort) <= room &&
         effort.steps() * Design(plan_, scheme_, effort).network.weight_count() <= tuning.most_pass_weights;
}

std::optional<Effort> Budget::grow(const Effort& effort, const Measurement& measured, double room) const {
  const Growth growth = wanted_growth(effort, measured);
  if (growth.steps == 1 && growth.substeps == 1 && growth.levels == 0) return std::nullopt;
  Effort next = grown(effort, measured, growth, 1);
  // If no further pass could follow this one, it takes all the room.
  const bool is_last = work_of(next) > room / 3.5 && measured.accuracy > 4 * tolerance_of(plan_);
  for (int eighths = is_last ? 14 : 8; eighths > 0; --eighths) {
    next = grown(effort, measured, growth, eighths / 8.0);
    if (!fits(next, room)) continue;
    return eighths >= 8 || work_of(next) >= tuning.least_growth * work_of(effort) ? std::optional(next)
                                                                                  : std::nullopt;
  }
  return std::nullopt;
}

Record Budget::review(const Replica& replica, const Measurement& measured) const {
  Effort effort = effort_of(replica);
  const double spent = spent_by(replica) + work_of(effort) + measured.work;
  const double best = replica.steps.empty() ? hopeless : replica.verdict->number("accuracy");
  Record verdict{.numbers = {{"kept", {best >= hopeless || measured.accuracy <= best ? 1.0 : 0.0}},
                             {"accuracy", {measured.accuracy}},
                             {"size", {measured.size}},
                             {"error_of_fit", {measured.fit}},
                             {"error_of_steps", {measured.steps}},
                             {"error_of_substeps", {measured.substeps}},
                             {"training/work", {spent}}}};
  if (!measured.shift.empty()) verdict.numbers["u_shift"] = measured.shift;
  if (knob("TRACE", 0) != 0) {
    const Design design(plan_, scheme_, effort);
    fmt::print(stderr,
               "  t={:.2f} N={} m={} L={} rep={} tilt={} pts={} | acc {:.1e} fit {:.1e} steps {:.1e} sub "
               "{:.1e} noise {:.1e} | work {:.2f}+{:.2f}\n",
               clock() / 1e6, effort.steps(), effort.substeps, effort.level, effort.repeats, effort.tilted,
               design.points, measured.accuracy, measured.fit, measured.steps, measured.substeps,
               measured.noise, work_of(effort) / 1e10, measured.work / 1e10);
  }
  if (!parts_of(plan_.recipe).adapts || measured.accuracy <= tuning.accepted_share * tolerance_of(plan_))
    return verdict;

  effort.tilted =
      scheme_.components == 1 && std::ranges::any_of(replica.pending(), [](const SharedRecord& step) {
        return step->number("concentration") > tuning.concentration;
      });
  const double room = (total_work_ - spent) / (1 + tuning.survey_share + tuning.resolving_share);
  if (const std::optional<Effort> next = grow(effort, measured, room)) set_next_effort(verdict, *next);
  return verdict;
}

Record Budget::after_failure(const Replica& replica, const StepFailure& failure) const {
  const Effort effort = effort_of(replica);
  const SharedRecord last = replica.last_verdict();
  const double failures = 1 + (last ? last->number("training/failures") : 0);
  const double spent =
      spent_by(replica) + work_of(effort) * static_cast<double>(replica.pending().size()) / effort.steps();
  Record verdict{.numbers = {{"kept", {0}}, {"training/work", {spent}}, {"training/failures", {failures}}},
                 .failure = failure.what()};
  if (knob("TRACE", 0) != 0) fmt::print(stderr, "  N={} failed: {:.90}\n", effort.steps(), failure.what());
  if (failure.from_growth && !plan_.fixed_grid && failures <= most_failures) {
    const Effort next = grown(effort, {}, {.steps = steps_after_failure}, 1);
    if (fits(next, total_work_ - spent)) set_next_effort(verdict, next);
  }
  return verdict;
}

}  // namespace cuspde
