#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "host/cluster/launch.hpp"
#include "host/cluster/transport.hpp"

namespace cuspde {

class Cluster;

/// Messages between rank 0 and the others, in phases that all ranks leave together, failed or not.
///
/// A rank ends its part of a phase by sending its outcome to rank 0. After a failure rank 0 tells the rest to
/// stop. Once it has every outcome, it sends all of them the verdict, which is the first failure.
class Ranks {
 public:
  /// How long to sleep between looks for a message.
  static constexpr std::chrono::milliseconds poll_interval{2};

  /// With no transport, this is the only rank.
  explicit Ranks(std::unique_ptr<Transport> transport = nullptr, Launch launch = {})
      : transport_(std::move(transport)), launch_(launch) {}

  [[nodiscard]] int rank() const { return transport_ ? transport_->rank() : 0; }
  [[nodiscard]] int size() const { return transport_ ? transport_->size() : 1; }
  [[nodiscard]] int local_rank() const { return transport_ ? transport_->local_rank() : 0; }
  [[nodiscard]] int local_size() const { return transport_ ? transport_->local_size() : 1; }
  [[nodiscard]] const Launch& launch() const { return launch_; }

  /// Runs one phase, and throws its first failure on every rank.
  void together(const std::function<void()>& work);

  // Within a phase. Once another rank has failed, all but `send` unwind the phase's work.
  void send(int to, std::string bytes);
  std::optional<std::string> receive();
  std::string wait();
  /// How many ranks give the same `key`, this one included. All must call it, with no other message under
  /// way.
  int count_alike(const std::string& key);

 private:
  Message next_message();
  void keep_outcome(std::string outcome);
  std::string gather_verdict();
  std::string await_verdict();

  std::unique_ptr<Transport> transport_;
  Launch launch_;
  bool in_phase_ = false;
  /// On rank 0: how many other ranks have ended the phase, and the first failure.
  int outcomes_ = 0;
  std::string failure_;
};

Ranks& ranks_of(Cluster& cluster);

}  // namespace cuspde
