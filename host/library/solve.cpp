#include <algorithm>
#include <new>
#include <optional>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/solution.hpp>

#include "host/library/job.hpp"
#include "host/library/progress_meter.hpp"
#include "host/library/sharing.hpp"
#include "host/solver/result/warnings.hpp"
#include "host/storage/journal.hpp"

namespace cuspde {
namespace {

/// Solves this rank's share of what `results` lacks, and takes in the other ranks' steps, until it is whole.
void complete(Results& results, const Options& options, const Placement& placement, Ranks& ranks,
              std::optional<Journal>& journal) {
  ProgressMeter meter(results, options);
  const auto keep = [&](const LogEntry& entry) {
    results.replicas.at(entry.replica).append(entry.record);
    if (journal) journal->append(entry);
    meter.count(entry.replica, *entry.record);
  };

  Dealer dealer(results, placement, ranks);
  Workers workers(results.job, placement);
  while (!meter.complete()) {
    dealer.supply(workers);
    if (const auto done = workers.next(ranks.size() > 1 ? Ranks::poll_interval : ProgressMeter::interval))
      keep(*done);
    while (const auto done = dealer.collect()) keep(*done);
    placement.notes->tell(options.note);
    meter.report_if_due();
  }
}

/// All that can refuse the input on rank 0 once the job is known to fit, and whatever was saved of it.
void set_up(Results& results, const Options& options, std::optional<Journal>& journal) {
  const auto note = [&](const std::string& text) {
    if (options.note) options.note(text);
  };
  results.warnings = check_noise(results.job, options);
  if (!options.save.empty()) journal.emplace(options.save);
  for (int path = 0; path < results.job.paths; ++path) {
    results.noise.push_back(noise_path(results.job, options, path));
  }
  results.start();
  if (journal && options.resume) journal->resume(results, note);
  if (journal && !options.resume) journal->begin(results.job, note);
  if (!results.fallback.empty()) note("using the CPU, because " + results.fallback);
}

void add_warnings(Results& results) {
  std::ranges::move(warnings_about(results.job.plans.front(), results.replicas_of(0)),
                    std::back_inserter(results.warnings));
  if (const auto failed = std::ranges::find_if(results.replicas, &Replica::failed);
      failed != results.replicas.end()) {
    results.warnings.push_back(
        "the check failed, so the answer stands without its estimate, and deserves doubt: " +
        failed->verdict->failure);
  }
}

Results solve_on(Ranks& ranks, const Problem& problem, const Options& options) {
  Results results;
  Placement placement;
  std::optional<Journal> journal;
  ranks.together([&] {
    results.job = make_job(problem, options);
    placement = place(results.job, options, ranks);
    results.backend = placement.backend();
    results.fallback = placement.fallback;
    if (ranks.rank() == 0) set_up(results, options, journal);
  });
  try {
    ranks.together([&] {
      if (ranks.rank() != 0) return solve_share(results.job, options, placement, ranks);
      complete(results, options, placement, ranks, journal);
      if (!journal || !journal->finished()) add_warnings(results);
      if (journal) journal->finish(results);
    });
  } catch (const SolveError&) {
    // Resuming would meet the same value again.
    if (journal) journal->discard();
    throw;
  }
  if (ranks.rank() != 0) results.job.paths = 0;
  return results;
}

}  // namespace

Solution solve(const Problem& problem, const Options& options) {
  try {
    Ranks alone;
    return Solution(
        solve_on(options.cluster != nullptr ? ranks_of(*options.cluster) : alone, problem, options));
  } catch (const std::bad_alloc&) {
    throw Error("the solve ran out of memory; lower --threads, --paths, --runs, --steps or --width");
  }
}

}  // namespace cuspde
