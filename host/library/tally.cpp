#include "host/library/tally.hpp"

#include <algorithm>

#include <cuspde/errors.hpp>

namespace cuspde {

Tally::Tally(const Results& results, const Options& options) : job_(results.job), options_(options) {
  for (const Replica& replica : results.replicas) {
    const int left = steps_left(replica);
    const int first = left == std::ssize(replica.steps) ? 1 : 0;
    first_steps_.left += first;
    later_steps_.left += left - first;
    progress_.steps += std::ssize(replica.steps);
    progress_.steps_done += std::ssize(replica.steps) - left;
  }
  report();
}

void Tally::count(StepIndex index, const StepRecord& record) {
  const Plan& plan = job_.plans[job_.plan_of(index.replica)];
  const TrainingSummary summary = training_summary(plan, record);
  Effort& effort = index.step == plan.steps() - 1 ? first_steps_ : later_steps_;
  --effort.left;
  ++effort.done;
  effort.iterations += std::max(1, summary.iterations);
  expected_seconds_ = expected_seconds();
  ++progress_.steps_done;
  progress_.loss = summary.loss;
  report();
}

void Tally::report_if_due() {
  if (Clock::now() - reported_ >= interval) report();
}

double Tally::seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

std::optional<double> Tally::expected_seconds() const {
  double iterations_left = 0;
  for (const Effort& effort : {first_steps_, later_steps_}) {
    if (effort.left == 0) continue;
    if (effort.done == 0) return std::nullopt;
    iterations_left += effort.left * effort.iterations / effort.done;
  }
  return seconds() * (1 + iterations_left / (first_steps_.iterations + later_steps_.iterations));
}

void Tally::report() {
  reported_ = Clock::now();
  progress_.seconds = seconds();
  if (expected_seconds_) progress_.seconds_left = std::max(0.0, *expected_seconds_ - progress_.seconds);
  if (!options_.progress || options_.progress(progress_)) return;
  throw Cancelled(options_.save.empty()
                      ? "the solve was cancelled"
                      : "the solve was cancelled; its finished steps are saved, and --resume continues it");
}

}  // namespace cuspde
