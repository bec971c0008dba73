#include "host/solver/training/budget.hpp"

#include <algorithm>
#include <numeric>

#include <cuspde/limits.hpp>

#include "host/solver/recipe.hpp"
#include "host/solver/scheme/roughness.hpp"
#include "host/solver/training/design.hpp"
#include "host/solver/training/forecast.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// A pass that failed as u grew is tried again with this many times the steps, at most twice.
constexpr int steps_after_failure = 4;
constexpr int most_failures = 2;
/// Beyond this the first pass leaves the sub-steps to the measurement, unless X is unstable.
constexpr int most_first_substeps = 8;
constexpr double unstable = 0.5;
/// An error this large says that a pass has failed, and little about why.
constexpr double hopeless = 0.3;

Effort choose_first(const Plan& plan, const Scheme& scheme) {
  Effort effort{.times = plan.times};
  if (!parts_of(plan.recipe).adapts || scheme.exact_paths) return effort;
  for (int substeps = 1; 3 * substeps * scheme.dim <= tuning.most_normals; substeps *= 2) {
    effort.resolution = substeps > 1 ? substeps * effort.steps() : 0;
    const double limit = substeps < most_first_substeps ? tuning.roughness : unstable;
    if (roughness(plan.problem, scheme.model, effort.times, substeps) <= limit &&
        jumps_in_substep(plan.problem, effort.times, substeps) <= tuning.most_jumps) {
      break;
    }
  }
  return effort;
}

double spent_by(const Replica& replica) {
  const SharedRecord last = replica.last_verdict();
  return last ? last->number("training/work") : 0;
}

/// Shorter steps near a narrow peak only leave the networks more of it to hold.
bool is_peaked(const Effort& effort, const Measurement& measured) {
  return effort.relief == Relief::peaks && measured.noise > 1;
}

double causes_of(const Record& verdict) {
  return std::hypot(verdict.number("error_of_fit"), verdict.number("error_of_steps"),
                    verdict.number("error_of_substeps"));
}

/// Whether u in the region, error and all, is within the tolerance of 0 beside u a step later. No work gives
/// such a u a small relative error.
bool vanishes(const Replica& replica, const Measurement& measured, double tolerance) {
  const std::span<const SharedRecord> steps = replica.pending();
  return steps.size() > 1 && measured.accuracy > hopeless && measured.size > 0 &&
         (1 + measured.accuracy) * measured.size < 10 * tolerance * steps[steps.size() - 2]->number("size");
}

/// Each interval's share of the next grid's steps.
std::vector<double> step_weights(const Effort& effort, const Measurement& measured) {
  const std::vector<double>& noise = measured.step_noise;
  const double total = std::reduce(noise.begin(), noise.end());
  const double horizon = std::abs(effort.times.back() - effort.times.front());
  // At a front the residuals say where paths stayed, and not where steps are too long.
  const bool graded =
      total > 0 && std::isfinite(total) && effort.relief != Relief::fronts && !is_peaked(effort, measured);
  std::vector<double> weights;
  for (int step = 0; step < effort.steps(); ++step) {
    const double even = effort.segment(step).length() / horizon;
    weights.push_back(graded ? std::lerp(noise[step] / total, even, tuning.even_steps) : even);
  }
  return weights;
}

/// In whole fours, so that replicas often make alike passes.
std::vector<double> regraded(const Effort& effort, const Measurement& measured, const Scheme& scheme,
                             double steps) {
  const int count = 4 * static_cast<int>(std::lround(std::max(steps / 4, 1.0)));
  return spread_steps(effort.times, step_weights(effort, measured), count, scheme.knots, scheme.dates);
}

/// `from` with more steps, sub-steps, network or quadratures, in turn; or as it is, where that is ruled out.
/// `effort` is that of the pass that was measured.
std::vector<Effort> moves_of(const Plan& plan, const Scheme& scheme, const Effort& effort,
                             const Measurement& measured, const Effort& from) {
  std::vector<Effort> moves(4, from);
  if (!plan.fixed_grid && (!is_peaked(effort, measured) || measured.steps > measured.fit) &&
      from.steps() < tuning.most_step_growth * effort.steps()) {
    moves[0].times = regraded(effort, measured, scheme, 1.4 * from.steps());
  }
  if (!scheme.exact_paths) moves[1].resolution = 2 * std::max(from.resolution, from.steps());
  if ((!plan.iterations || !plan.width) && from.level < effort.level + tuning.most_new_levels)
    moves[2].level += 0.5;
  if (!plan.iterations && from.repeats < tuning.first_most_repeats * std::exp2(2 * from.level))
    moves[3].repeats += std::max(from.repeats / 2, 1);
  return moves;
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
  const double resolving = std::min(tuning.resolving_share * total_work_,
                                    (adapts ? tuning.resolving_factor : tuning.resolving_share) * work);
  return {.accuracy = tuning.accepted_share * tolerance_of(plan_),
          .survey_work = std::min(tuning.survey_share * work, resolving),
          .resolving_work = resolving,
          .patient_work = adapts ? tuning.resolving_share * total_work_ : 0,
          .shifts = adapts};
}

bool Budget::fits(const Effort& effort, double room) const {
  const int substeps = std::ranges::max(effort.substep_counts({}));
  return effort.steps() <= limits::steps &&
         (substeps == 1 || 3 * substeps * scheme_.dim <= tuning.most_normals) && work_of(effort) <= room &&
         effort.steps() * Design(plan_, scheme_, effort).network.weight_count() <= tuning.most_pass_weights;
}

std::optional<Effort> Budget::grow(const Effort& effort, const Measurement& measured, double room) const {
  const Forecast forecast(plan_, scheme_, effort, measured);
  const auto moves_from = [&](const Effort& from) {
    return moves_of(plan_, scheme_, effort, measured, from);
  };

  // Step by step, whatever gains the most for its work. False if nothing does.
  const double aim = tuning.planned_share * std::min(tolerance_of(plan_), measured.accuracy);
  const auto climb = [&](Effort& from) {
    const double error = forecast.error(from);
    const double work = work_of(from);
    double best_gain = 0;
    for (const Effort& move : error > aim ? moves_from(from) : std::vector<Effort>()) {
      const double fall = error * error - std::pow(forecast.error(move), 2);
      if (fall < tuning.least_fall * error * error || !fits(move, room)) continue;
      const double gain = fall / std::max(work_of(move) - work, 0.02 * work);
      if (gain > best_gain) std::tie(from, best_gain) = std::pair(move, gain);
    }
    return best_gain > 0;
  };

  Effort next = effort;
  if (!plan_.fixed_grid) next.times = regraded(effort, measured, scheme_, effort.steps());
  next.aimed = effort.aimed || measured.aimed_noise > 0;
  // A better network may be within reach only for fewer quadratures in a target.
  Effort traded = moves_from(next)[2];
  traded.repeats = 1;
  const bool trades = traded.level > effort.level && effort.repeats > 1 && fits(traded, room);
  bool grew = next.aimed != effort.aimed && fits(next, room);
  while (climb(next)) grew = true;
  for (bool climbing = trades; climbing;) climbing = climb(traded);
  if (trades && (!grew || forecast.error(traded) < tuning.worthwhile * forecast.error(next))) next = traded;
  if (!(grew || trades) || forecast.error(next) > tuning.worthwhile * forecast.error(effort))
    return std::nullopt;
  return next;
}

Record Budget::review(const Replica& replica, const Measurement& measured) const {
  Effort effort = effort_of(replica);
  const double spent = spent_by(replica) + work_of(effort) + measured.work;
  const double best = replica.steps.empty() ? hopeless : replica.verdict->number("accuracy");
  // Dear paths are few, and leave a wide doubt. A pass that has halved what they can see is no worse.
  const bool clearer = best < hopeless && 2 * std::hypot(measured.fit, measured.steps, measured.substeps) <
                                              causes_of(*replica.verdict);
  // At a front the measurement is good only to a factor of two, and more effort is the better guide.
  const bool better = clearer || measured.accuracy <= (effort.relief == Relief::fronts ? 2 : 1) * best;
  Record verdict{.numbers = {{"kept", {best >= hopeless || better ? 1.0 : 0.0}},
                             {"accuracy", {clearer ? std::min(measured.accuracy, best) : measured.accuracy}},
                             {"size", {measured.size}},
                             {"error_of_fit", {measured.fit}},
                             {"error_of_steps", {measured.steps}},
                             {"error_of_substeps", {measured.substeps}},
                             {"training/work", {spent}}}};
  if (!measured.shift.empty()) verdict.numbers["u_shift"] = measured.shift;
  const SharedRecord last = replica.last_verdict();
  const double setbacks = (last ? last->number("training/setbacks") : 0) + (better ? 0 : 1);
  verdict.numbers["training/setbacks"] = {replica.steps.empty() ? 0 : setbacks};
  if (vanishes(replica, measured, tolerance_of(plan_))) verdict.numbers["vanishes"] = {1};
  // Small networks can all fail alike, and say nothing of what the rich features would do.
  const bool stalled =
      setbacks >= tuning.most_setbacks &&
      (best <= tuning.always_warned || best >= hopeless || effort.level >= tuning.rich_level);
  if (!parts_of(plan_.recipe).adapts || measured.accuracy <= tuning.accepted_share * tolerance_of(plan_) ||
      stalled || verdict.number("vanishes") != 0) {
    return verdict;
  }

  effort.relief = relief_of(scheme_, replica.pending());
  // The further the error is from the tolerance, the more it is worth.
  const double stretch =
      measured.accuracy > tuning.always_warned ? tuning.most_stretch_against_warning : tuning.most_stretch;
  const double total =
      total_work_ * std::clamp(measured.accuracy / tolerance_of(plan_) / tuning.far_errors, 1.0, stretch);
  const double left = total - spent - tuning.resolving_share * total_work_;
  // A forecast holds only so far, so a pass leaves room for another unless that one would be no larger.
  const double cautious = tuning.most_growth * spent;
  const double room =
      (left < 3 * cautious ? std::min(left, 2.5 * cautious) : cautious) / (1 + tuning.survey_share);
  std::optional<Effort> next = grow(effort, measured, room);
  // Steering improves with its guide, as in policy iteration, so a cheap pass is repeated while that pays.
  const bool improves = replica.steps.empty() || measured.accuracy < tuning.worthwhile * best;
  if (scheme_.steered && !plan_.iterations && improves &&
      measured.fit > std::max(measured.steps, measured.substeps) && effort.level == 0 &&
      effort.relief != Relief::fronts && spent + work_of(effort) < tuning.repeating_share * total_work_) {
    next = effort;
    next->aimed = effort.aimed || measured.aimed_noise > 0;
  }
  if (next) set_next_effort(verdict, *next);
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
  if (failure.from_growth && !plan_.fixed_grid && failures <= most_failures) {
    Effort next = effort;
    next.times = regraded(effort, {}, scheme_, steps_after_failure * effort.steps());
    if (fits(next, total_work_ - spent)) set_next_effort(verdict, next);
  }
  return verdict;
}

}  // namespace cuspde
