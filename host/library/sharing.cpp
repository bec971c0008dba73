#include "host/library/sharing.hpp"

#include <array>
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

/// The last byte of each message after the terms.
enum class Subject : char {
  entry,    ///< Logged by the sender, or saved of a replica that is about to be dealt.
  request,  ///< The sender's rank, and the replicas that it has room for.
  hand,     ///< The numbers of the replicas dealt.
  no_more,  ///< Sent to every rank once, and the answer to all its later requests.
};

void tell(Ranks& ranks, int to, Subject subject, std::string_view bytes = {}) {
  ranks.send(to, std::string(bytes) + static_cast<char>(subject));
}

Subject take_subject(std::string& message) {
  const auto subject = static_cast<Subject>(message.back());
  message.pop_back();
  return subject;
}

LogEntry entry_in(std::string_view message) {
  std::optional<LogEntry> entry = take_entry(message);
  if (!entry) throw Error("a message between two ranks was damaged");
  return std::move(*entry);
}

std::vector<std::size_t> unfinished(const Results& results) {
  std::vector<std::size_t> indices;
  for (std::size_t index = 0; index < results.replicas.size(); ++index) {
    if (!results.replicas[index].finished) indices.push_back(index);
  }
  return indices;
}

/// The replicas that a rank other than 0 has been dealt and has not finished.
class Share {
 public:
  Share(const Job& job, const Options& options, const Placement& placement, Ranks& ranks)
      : job_(job), options_(options), ranks_(ranks), workers_(job, placement) {}

  void solve() {
    while (more_ || !replicas_.empty()) {
      if (const std::size_t room = workers_.room(); more_ && room > 0 && !std::exchange(asked_, true)) {
        tell(ranks_, 0, Subject::request,
             bytes_of(std::array{static_cast<std::size_t>(ranks_.rank()), room}));
      }
      if (const std::optional<LogEntry> done = workers_.next(Ranks::poll_interval)) hand_in(*done);
      while (std::optional<std::string> message = ranks_.receive()) read(std::move(*message));
    }
  }

 private:
  Replica& replica(std::size_t index) {
    if (!replicas_.contains(index)) {
      replicas_.emplace(index, job_.start(index, noise_path(job_, options_, job_.path_of(index))));
    }
    return replicas_.at(index);
  }

  void read(std::string message) {
    const Subject subject = take_subject(message);
    if (subject == Subject::entry) {
      const LogEntry saved = entry_in(message);
      replica(saved.replica).append(saved.record);
    } else if (subject == Subject::hand) {
      std::vector<Task> tasks;
      for (const auto index : values_in<std::size_t>(message)) tasks.push_back({index, replica(index)});
      workers_.add(std::move(tasks));
      asked_ = false;
    } else {
      more_ = false;
    }
  }

  void hand_in(const LogEntry& done) {
    tell(ranks_, 0, Subject::entry, encode_entry(done));
    replica(done.replica).append(done.record);
    if (replica(done.replica).finished) replicas_.erase(done.replica);
  }

  const Job& job_;
  const Options& options_;
  Ranks& ranks_;
  std::map<std::size_t, Replica> replicas_;
  bool asked_ = false;
  bool more_ = true;
  Workers workers_;
};

}  // namespace

Dealer::Dealer(const Results& results, const Placement& placement, Ranks& ranks)
    : results_(results), ranks_(ranks), queue_(unfinished(results), ranks.size()) {
  const std::string header = make_header(terms(results.job, placement));
  for (int rank = 1; rank < ranks.size(); ++rank) ranks.send(rank, header);
  announce_if_empty();
}

void Dealer::supply(Workers& workers) {
  std::vector<Task> tasks;
  for (const std::size_t index : queue_.draw(workers.room()))
    tasks.push_back({index, results_.replicas[index]});
  workers.add(std::move(tasks));
  announce_if_empty();
}

std::optional<LogEntry> Dealer::collect() {
  while (std::optional<std::string> message = ranks_.receive()) {
    if (take_subject(*message) == Subject::entry) return entry_in(*message);
    const auto request = values_in<std::size_t>(*message);
    deal(static_cast<int>(request.at(0)), request.at(1));
  }
  return std::nullopt;
}

void Dealer::deal(int rank, std::size_t room) {
  if (queue_.empty()) return;
  const std::vector<std::size_t> hand = queue_.draw(room);
  for (const std::size_t index : hand) {
    for (const SharedRecord& saved : results_.replicas[index].log) {
      tell(ranks_, rank, Subject::entry, encode_entry({index, saved}));
    }
  }
  tell(ranks_, rank, Subject::hand, bytes_of(hand));
  announce_if_empty();
}

void Dealer::announce_if_empty() {
  if (!queue_.empty() || std::exchange(announced_, true)) return;
  for (int rank = 1; rank < ranks_.size(); ++rank) tell(ranks_, rank, Subject::no_more);
}

void solve_share(const Job& job, const Options& options, const Placement& placement, Ranks& ranks) {
  check_terms(read_metadata(ranks.wait()), job, placement);
  Share(job, options, placement, ranks).solve();
}

}  // namespace cuspde
