#pragma once

// How ranks share a job. A rank with room for more work asks rank 0, which deals it unfinished replicas with
// the steps that they have. It sends each step back as it finishes it. Only rank 0 keeps results or writes
// files.

#include <optional>
#include <vector>

#include <cuspde/options.hpp>

#include "host/cluster/ranks.hpp"
#include "host/library/replica_queue.hpp"
#include "host/library/workers.hpp"

namespace cuspde {

/// Rank 0's side.
class Dealer {
 public:
  /// `results` and `ranks` must outlive the dealer.
  Dealer(const Results& results, const Placement& placement, Ranks& ranks);

  /// Gives rank 0's own workers what they have room for.
  void supply(Workers& workers);
  /// Answers the other ranks until one sends an entry of a replica's log.
  std::optional<LogEntry> collect();

 private:
  void deal(int rank, std::size_t room);
  void announce_if_empty();

  const Results& results_;
  Ranks& ranks_;
  ReplicaQueue queue_;
  bool announced_ = false;
};

/// The other ranks' side: solves what the dealer gives, until it has no more.
void solve_share(const Job& job, const Options& options, const Placement& placement, Ranks& ranks);

}  // namespace cuspde
