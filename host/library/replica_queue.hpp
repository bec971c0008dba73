#pragma once

#include <cstddef>
#include <vector>

namespace cuspde {

/// The numbers of the replicas that no rank has taken yet. Ranks draw as they run out of work, so a faster
/// one takes more, and all end at about the same time.
class ReplicaQueue {
 public:
  ReplicaQueue(std::vector<std::size_t> replicas, int ranks);

  [[nodiscard]] bool empty() const { return drawn_ == replicas_.size(); }

  /// The next ones, for a rank that could start `room` at once. While many remain it gets more than that, and
  /// so waits for the queue less often.
  std::vector<std::size_t> draw(std::size_t room);

 private:
  std::vector<std::size_t> replicas_;
  std::size_t ranks_;
  std::size_t drawn_ = 0;
};

}  // namespace cuspde
