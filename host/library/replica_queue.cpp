#include "host/library/replica_queue.hpp"

#include <algorithm>
#include <span>
#include <utility>

namespace cuspde {
namespace {

std::size_t divide_up(std::size_t whole, std::size_t parts) { return (whole + parts - 1) / parts; }

}  // namespace

ReplicaQueue::ReplicaQueue(std::vector<std::size_t> replicas, int ranks)
    : replicas_(std::move(replicas)), ranks_(ranks) {}

std::vector<std::size_t> ReplicaQueue::draw(std::size_t room) {
  if (room == 0 || empty()) return {};
  std::span<const std::size_t> hand = std::span(replicas_).subspan(drawn_);
  if (ranks_ > 1) {
    // An equal share goes in even parts. Full waves would leave some GPUs idle in the last round.
    const std::size_t share = divide_up(replicas_.size(), ranks_);
    const std::size_t part = divide_up(share, divide_up(share, room));
    hand = hand.first(
        std::clamp(hand.size() / (4 * ranks_) / room * room, std::min(part, hand.size()), hand.size()));
  }
  drawn_ += hand.size();
  return {hand.begin(), hand.end()};
}

}  // namespace cuspde
