#include "host/library/replica_queue.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <numeric>

namespace cuspde {
namespace {

std::vector<std::size_t> first_numbers(std::size_t count) {
  std::vector<std::size_t> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

std::vector<std::size_t> hand_sizes(std::size_t replicas, int ranks, std::size_t room) {
  std::vector<std::size_t> sizes;
  for (ReplicaQueue queue(first_numbers(replicas), ranks); !queue.empty();)
    sizes.push_back(queue.draw(room).size());
  return sizes;
}

TEST(ReplicaQueue, DealsEachReplicaOnceAndInOrder) {
  for (const std::size_t count : {0, 1, 7, 1000}) {
    ReplicaQueue queue(first_numbers(count), 3);
    std::vector<std::size_t> dealt;
    for (std::size_t turn = 0; !queue.empty(); ++turn) {
      const std::vector<std::size_t> hand = queue.draw(turn % 5);
      EXPECT_EQ(hand.empty(), turn % 5 == 0);
      dealt.insert(dealt.end(), hand.begin(), hand.end());
    }
    EXPECT_EQ(dealt, first_numbers(count));
  }
}

TEST(ReplicaQueue, RanksOfUnequalSpeedEndWithinOneReplicaOfEachOther) {
  const std::vector<std::size_t> cost{2, 3, 5};
  std::vector<std::size_t> ends(cost.size());
  int draws = 0;
  for (ReplicaQueue queue(first_numbers(3000), 3); !queue.empty(); ++draws) {
    const auto rank = std::ranges::min_element(ends) - ends.begin();
    ends[rank] += cost[rank] * queue.draw(1).size();
  }
  EXPECT_LE(std::ranges::max(ends) - std::ranges::min(ends), cost.back());
  EXPECT_LT(draws, 100);
}

TEST(ReplicaQueue, WavesAreEvenAndReachEveryRank) {
  EXPECT_THAT(hand_sizes(500, 2, 200), testing::ElementsAre(125, 125, 125, 125));
  EXPECT_THAT(hand_sizes(9, 3, 200), testing::ElementsAre(3, 3, 3));
}

TEST(ReplicaQueue, ALoneRankTakesAllAtOnce) { EXPECT_THAT(hand_sizes(500, 1, 2), testing::ElementsAre(500)); }

}  // namespace
}  // namespace cuspde
