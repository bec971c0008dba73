#include "host/library/progress_meter.hpp"

#include <fmt/core.h>

#include <algorithm>

#include <cuspde/errors.hpp>

#include "host/solver/effort.hpp"

namespace cuspde {
namespace {

std::string activity_of(const Replica& replica, int steps_left) {
  if (replica.finished) return {};
  if (steps_left == 0) return "measuring the error";
  const SharedRecord last = replica.last_verdict();
  if (!last) return "first pass";
  if (!last->failure.empty()) return fmt::format("pass {}, with more steps", replica.passes + 1);
  const double fit = last->number("error_of_fit");
  const double in_time = std::max(last->number("error_of_steps"), last->number("error_of_substeps"));
  return fmt::format("pass {}, against an error of {:.1e} in {}", replica.passes + 1,
                     last->number("accuracy"), in_time > fit ? "the time step" : "the fit");
}

}  // namespace

ProgressMeter::ProgressMeter(const Results& results, const Options& options)
    : results_(results), options_(options) {
  for (const Replica& replica : results.replicas) {
    unfinished_ += replica.finished ? 0 : 1;
    progress_.steps_done +=
        replica.finished ? std::ssize(replica.steps) : std::ssize(replica.log) - replica.passes;
    progress_.steps += left_.emplace_back(steps_left(left_.size()));
  }
  progress_.steps += paced_steps_ = progress_.steps_done;
  report();
}

int ProgressMeter::steps_left(std::size_t replica) const {
  const Replica& own = results_.replicas[replica];
  if (own.finished) return 0;
  const SharedRecord last = own.last_verdict();
  const int steps =
      last ? next_effort(*last).value().steps() : results_.job.plans[results_.job.plan_of(replica)].steps();
  return steps - static_cast<int>(own.pending().size());
}

void ProgressMeter::count(std::size_t replica, const Record& entry) {
  const Replica& own = results_.replicas[replica];
  if (own.finished) --unfinished_;
  if (!is_verdict(entry)) {
    ++progress_.steps_done;
    ++progress_.steps;
    progress_.loss = entry.number("loss");
  }
  const int left = steps_left(replica);
  progress_.steps += left - std::exchange(left_[replica], left);
  progress_.activity = activity_of(own, left);

  // A pass's first step starts from random weights, and takes far longer than the rest.
  if (results_.replicas.size() == 1 && own.pending().size() == 1) {
    paced_steps_ = progress_.steps_done;
    paced_seconds_ = seconds();
    expected_seconds_.reset();
  } else if (progress_.steps_done > paced_steps_) {
    expected_seconds_ = paced_seconds_ + (seconds() - paced_seconds_) *
                                             static_cast<double>(progress_.steps - paced_steps_) /
                                             static_cast<double>(progress_.steps_done - paced_steps_);
  }
  report();
}

void ProgressMeter::report_if_due() {
  if (Clock::now() - reported_ >= interval) report();
}

double ProgressMeter::seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

void ProgressMeter::report() {
  reported_ = Clock::now();
  progress_.seconds = seconds();
  progress_.seconds_left.reset();
  if (expected_seconds_) progress_.seconds_left = std::max(0.0, *expected_seconds_ - progress_.seconds);
  if (!options_.progress || options_.progress(progress_)) return;
  throw Cancelled(options_.save.empty()
                      ? "the solve was cancelled"
                      : "the solve was cancelled; its finished steps are saved, and --resume continues it");
}

}  // namespace cuspde
