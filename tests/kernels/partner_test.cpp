#include "kernels/cpu/partner.hpp"

#include <gtest/gtest.h>

#include <chrono>
#include <future>
#include <numeric>
#include <vector>

namespace cuspde::cpu {
namespace {

TEST(Partner, NoSlotIsUsedBeforeItIsMadeOrMadeAgainBeforeItIsUsed) {
  Partner partner;
  // Now and then a stage takes so long that the other thread falls asleep.
  const auto dawdle_if = [](bool slow) {
    if (slow) std::this_thread::sleep_for(std::chrono::milliseconds(6));
  };
  for (int passes = 0; passes < 40; ++passes) {
    std::vector<int> slots(1 + passes % 4, -1);
    std::vector<int> made;
    std::vector<int> used;
    partner.relay(
        passes, static_cast<int>(slots.size()),
        [&](int pass) {
          dawdle_if((pass + passes) % 17 == 0);
          slots[pass % slots.size()] = pass;
          made.push_back(pass);
        },
        [&](int pass) {
          dawdle_if((pass + passes) % 13 == 0);
          used.push_back(slots[pass % slots.size()]);
        });
    std::vector<int> all(passes);
    std::iota(all.begin(), all.end(), 0);
    EXPECT_EQ(made, all);
    EXPECT_EQ(used, all);
  }
}

TEST(Partner, EitherStageOfARelayMayShareItsWork) {
  constexpr int passes = 3000;
  Partner partner;
  std::vector<int> calls(std::size_t{4} * passes);
  const auto sharing = [&](int first) {
    return [&, first](int pass) {
      int& theirs = calls[4 * pass + first];
      int& mine = calls[4 * pass + first + 1];
      partner.share([&] { ++theirs; },
                    [&] {
                      if (pass % 7 == 0) std::this_thread::sleep_for(std::chrono::microseconds(20));
                      ++mine;
                    });
      EXPECT_EQ(theirs + mine, 2) << pass;
    };
  };
  partner.relay(passes, 3, sharing(0), sharing(2));
  EXPECT_EQ(calls, std::vector(calls.size(), 1));
}

TEST(Partner, WorksBesideARelaysUseOnceItsPassesAreMade) {
  Partner partner;
  partner.relay(
      8, 3, [](int /*pass*/) {},
      [&](int pass) {
        std::promise<void> begun;
        const std::future<void> seen = begun.get_future();
        partner.share(
            [&] { begun.set_value(); },
            [&] { EXPECT_EQ(seen.wait_for(std::chrono::seconds(20)), std::future_status::ready) << pass; });
      });
}

TEST(Partner, WakesAndWorksBesideItsOwnerInTheOwnersRoundingMode) {
  Partner partner;
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  std::promise<int> rounding;
  std::future<int> seen = rounding.get_future();
  std::fesetround(FE_UPWARD);
  partner.share([&] { rounding.set_value(std::fegetround()); },
                [&] { EXPECT_EQ(seen.wait_for(std::chrono::minutes(1)), std::future_status::ready); });
  std::fesetround(FE_TONEAREST);
  EXPECT_EQ(seen.get(), FE_UPWARD);
}

}  // namespace
}  // namespace cuspde::cpu
