#pragma once

// How ranks share a job. Rank 0 deals out the unfinished replicas with the steps that they have, and the
// other ranks send each step back as they finish it. Only rank 0 keeps results or writes files.

#include <vector>

#include <cuspde/options.hpp>

#include "host/cluster/ranks.hpp"
#include "host/library/crew.hpp"

namespace cuspde {

/// On rank 0: sends the other ranks their tasks, and returns its own.
std::vector<Task> deal(Results& results, const Placement& placement, Ranks& ranks);

/// On the other ranks: takes tasks from `deal`, and solves them.
void solve_share(const Job& job, const Options& options, const Placement& placement, Ranks& ranks);

/// The step in a message from another rank.
StepEntry step_in(std::string_view message);

}  // namespace cuspde
