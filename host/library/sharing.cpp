#include "host/library/sharing.hpp"

#include <map>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/machine.hpp>

#include "host/library/job.hpp"
#include "host/storage/bytes.hpp"
#include "host/storage/description.hpp"

namespace cuspde {
namespace {

/// What all ranks must agree on, if a result is not to depend on the rank that computed it.
Metadata terms(const Job& job, const Placement& placement) {
  Metadata metadata = describe(job);
  metadata["backend"] = placement.gpu ? "cuda" : "cpu";
  metadata["cuspde_version"] = version();
  return metadata;
}

void check_terms(const Metadata& first, const Job& job, const Placement& placement) {
  if (const auto differs = difference(first, job)) {
    throw InputError("rank 0 has a solve with " + *differs + "; give every rank the same files and options");
  }
  const Metadata own = terms(job, placement);
  if (entry(first, "cuspde_version") != own.at("cuspde_version")) {
    throw Error("rank 0 has another version of cuspde; install the same one on every machine");
  }
  if (entry(first, "backend") != own.at("backend")) {
    throw DeviceError("only some of the ranks have a usable GPU; give each one a GPU, or use --backend cpu");
  }
}

/// Three parts: the terms, the replicas' numbers, and their finished steps up to an empty message.
void send_share(const std::vector<Task>& tasks, const std::string& header, int to, Ranks& ranks) {
  ranks.send(to, header);
  std::vector<std::uint64_t> indices;
  indices.reserve(tasks.size());
  for (const Task& task : tasks) indices.push_back(task.index);
  ranks.send(to, std::string(bytes_of(indices)));
  for (const auto& [index, replica] : tasks) {
    for (int step = steps_left(*replica); std::cmp_less(step, replica->steps.size()); ++step) {
      ranks.send(to, encode_step({index, step}, replica->steps[step]));
    }
  }
  ranks.send(to, {});
}

std::map<std::size_t, Replica> receive_share(const Job& job, const Options& options, Ranks& ranks) {
  std::map<std::size_t, Replica> share;
  std::map<int, NoisePath> noise;
  for (const auto index : values_in<std::uint64_t>(ranks.wait())) {
    const int path = job.path_of(index);
    if (!noise.contains(path)) noise.emplace(path, noise_path(job, options, path));
    share.emplace(index, job.start(index, noise.at(path)));
  }
  for (std::string message = ranks.wait(); !message.empty(); message = ranks.wait()) {
    StepEntry saved = step_in(message);
    share.at(saved.index.replica).steps.at(saved.index.step) = std::move(saved.record);
  }
  return share;
}

}  // namespace

std::vector<Task> deal(Results& results, const Placement& placement, Ranks& ranks) {
  std::vector<std::vector<Task>> shares(ranks.size());
  std::size_t dealt = 0;
  for (std::size_t index = 0; index < results.replicas.size(); ++index) {
    Replica& replica = results.replicas[index];
    if (steps_left(replica) > 0) shares[dealt++ % shares.size()].push_back({index, &replica});
  }
  const std::string header = make_header(terms(results.job, placement));
  for (int rank = 1; rank < ranks.size(); ++rank) send_share(shares[rank], header, rank, ranks);
  return shares.front();
}

void solve_share(const Job& job, const Options& options, const Placement& placement, Ranks& ranks) {
  check_terms(read_metadata(ranks.wait()), job, placement);
  std::map<std::size_t, Replica> share = receive_share(job, options, ranks);
  std::vector<Task> tasks;
  tasks.reserve(share.size());
  for (auto& [index, replica] : share) tasks.push_back({index, &replica});

  Crew crew(job, tasks, placement);
  for (std::size_t unfinished = tasks.size(); unfinished > 0;) {
    ranks.receive();  // Nothing more comes, unless it is the order to stop.
    const std::optional<StepIndex> done = crew.next(Ranks::poll_interval);
    if (!done) continue;
    ranks.send(0, encode_step(*done, share.at(done->replica).steps[done->step]));
    if (done->step == 0) --unfinished;
  }
}

StepEntry step_in(std::string_view message) {
  std::optional<StepEntry> step = take_step(message);
  if (!step) throw Error("a message between two ranks was damaged");
  return std::move(*step);
}

}  // namespace cuspde
