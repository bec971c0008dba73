#include "host/cluster/ranks.hpp"

#include <fmt/core.h>

#include <exception>
#include <limits>
#include <map>
#include <thread>
#include <utility>

#include <cuspde/errors.hpp>

namespace cuspde {
namespace {

/// A message's last byte.
enum class Kind : char { data, outcome, stop, verdict };

/// Unwinds a rank's work because another rank has failed.
class Interrupted : public std::exception {};

std::string marked(std::string bytes, Kind kind) {
  bytes.push_back(static_cast<char>(kind));
  return bytes;
}

Kind take_kind(std::string& bytes) {
  const auto kind = static_cast<Kind>(bytes.back());
  bytes.pop_back();
  return kind;
}

/// An outcome is empty, or a letter for the exception's type followed by its message.
std::string outcome_of(const std::function<void()>& work, int rank) {
  const auto failure = [&](char type, const char* message) {
    return rank == 0 ? fmt::format("{}{}", type, message) : fmt::format("{}rank {}: {}", type, rank, message);
  };
  try {
    work();
    return {};
  } catch (const Interrupted&) {
    return {};
  } catch (const InputError& error) {
    return failure('I', error.what());
  } catch (const SolveError& error) {
    return failure('S', error.what());
  } catch (const DeviceError& error) {
    return failure('D', error.what());
  } catch (const Cancelled& error) {
    return failure('C', error.what());
  } catch (const std::exception& error) {
    return failure('E', error.what());
  } catch (...) {
    return failure('E', "an exception of unknown type");
  }
}

void throw_if_failed(const std::string& outcome) {
  if (outcome.empty()) return;
  const std::string message = outcome.substr(1);
  switch (outcome.front()) {
    case 'I': throw InputError(message);
    case 'S': throw SolveError(message);
    case 'D': throw DeviceError(message);
    case 'C': throw Cancelled(message);
    default: throw Error(message);
  }
}

}  // namespace

void Ranks::together(const std::function<void()>& work) {
  if (size() == 1) return work();
  if (in_phase_) throw InputError("the cluster is in use; call solve after Cluster::together, not within it");
  in_phase_ = true;
  outcomes_ = 0;
  failure_.clear();
  std::string outcome = outcome_of(work, rank());
  if (rank() != 0) {
    transport_->send(0, marked(std::move(outcome), Kind::outcome));
  } else if (failure_.empty()) {
    failure_ = std::move(outcome);
  }
  const std::string verdict = rank() == 0 ? gather_verdict() : await_verdict();
  while (!transport_->sent()) std::this_thread::sleep_for(poll_interval);
  in_phase_ = false;
  throw_if_failed(verdict);
}

void Ranks::send(int to, std::string bytes) {
  if (bytes.size() >= std::numeric_limits<int>::max()) {
    throw InputError("one step's networks are too large for an MPI message; lower --width");
  }
  transport_->send(to, marked(std::move(bytes), Kind::data));
}

std::optional<std::string> Ranks::receive() {
  while (std::optional<Message> message = transport_ ? transport_->receive() : std::nullopt) {
    const Kind kind = take_kind(message->bytes);
    if (kind == Kind::data) return std::move(message->bytes);
    if (kind == Kind::outcome) keep_outcome(std::move(message->bytes));
    if (kind == Kind::stop || !failure_.empty()) throw Interrupted();
  }
  return std::nullopt;
}

std::string Ranks::wait() {
  while (true) {
    if (std::optional<std::string> bytes = receive()) return std::move(*bytes);
    std::this_thread::sleep_for(poll_interval);
  }
}

int Ranks::count_alike(const std::string& key) {
  if (rank() != 0) {
    send(0, fmt::format("{} {}", rank(), key));
    return std::stoi(wait());
  }
  std::map<std::string, std::vector<int>> holders{{key, {0}}};
  for (int heard = 1; heard < size(); ++heard) {
    const std::string message = wait();
    holders[message.substr(message.find(' ') + 1)].push_back(std::stoi(message));
  }
  for (const auto& [held, alike] : holders) {
    for (const int other : alike) {
      if (other != 0) send(other, std::to_string(alike.size()));
    }
  }
  return static_cast<int>(holders[key].size());
}

Message Ranks::next_message() {
  while (true) {
    if (std::optional<Message> message = transport_->receive()) return std::move(*message);
    std::this_thread::sleep_for(poll_interval);
  }
}

void Ranks::keep_outcome(std::string outcome) {
  ++outcomes_;
  if (failure_.empty()) failure_ = std::move(outcome);
}

std::string Ranks::gather_verdict() {
  const auto tell_all = [&](const std::string& bytes, Kind kind) {
    for (int other = 1; other < size(); ++other) transport_->send(other, marked(bytes, kind));
  };
  bool stopped = false;
  while (outcomes_ < size() - 1) {
    if (!failure_.empty() && !std::exchange(stopped, true)) tell_all({}, Kind::stop);
    Message message = next_message();
    if (take_kind(message.bytes) == Kind::outcome) keep_outcome(std::move(message.bytes));
  }
  tell_all(failure_, Kind::verdict);
  return failure_;
}

std::string Ranks::await_verdict() {
  while (true) {
    Message message = next_message();
    if (take_kind(message.bytes) == Kind::verdict) return std::move(message.bytes);
  }
}

}  // namespace cuspde
