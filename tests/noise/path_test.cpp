#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include <cuspde/noise.hpp>

#include "host/noise/coverage.hpp"
#include "tests/text/refusal.hpp"
#include "tests/text/scratch_file.hpp"

namespace cuspde {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Optional;

std::vector<double> even_times(int steps, double horizon = 1) {
  std::vector<double> times(steps + 1);
  for (int at = 0; at <= steps; ++at) times[at] = horizon * at / steps;
  return times;
}

NoisePath straight(const std::vector<double>& times) { return {times, times}; }

TEST(NoisePath, IsLinearBetweenItsTimesAndConstantBeyond) {
  const NoisePath path({0, 1, 3}, {0, 10, 2, 20, 6, 0});
  EXPECT_EQ(path.noises(), 2);
  EXPECT_THAT(path.at(0.5), ElementsAre(1, 15));
  EXPECT_THAT(path.at(2.5), ElementsAre(5, 5));
  EXPECT_THAT(path.at(-1), ElementsAre(0, 10));
  EXPECT_THAT(path.at(4), ElementsAre(6, 0));
}

TEST(NoisePath, RefusesWhatIsNotAPath) {
  EXPECT_THAT(refusal([] { straight({0}); }), HasSubstr("at least two times"));
  EXPECT_THAT(refusal([] { straight({0, 1, 1}); }), HasSubstr("must ascend"));
  EXPECT_THAT(refusal([] { return NoisePath({0, 1}, {0, 1, 2}); }), HasSubstr("evenly"));
  EXPECT_THAT(refusal([] { return NoisePath({0, 1}, {0, std::nan("")}); }), HasSubstr("t = 1 is not finite"));
  EXPECT_THAT(refusal([] { NoisePath::sample(1, -1, 1, 0); }), HasSubstr("horizon"));
  EXPECT_THAT(refusal([] { NoisePath::sample(10000, 1, 1, 0, 100000); }), HasSubstr("limit"));
}

TEST(NoiseFile, MayListTheNewestTimeFirst) {
  const ScratchFile file("noise.csv", utf16(u"\uFEFFt\tB\r\n1\t3\r\n0,5\t−2\r\n0\t1\r\n"));
  const NoisePath path = NoisePath::load(file.path(), 1);
  EXPECT_THAT(path.times(), ElementsAre(0, 0.5, 1));
  EXPECT_THAT(path.values(), ElementsAre(1, -2, 3));
}

TEST(NoiseFile, ATimeOutOfOrderIsRefusedWithItsRow) {
  const auto message = [](const char* text) {
    return refusal([&] { NoisePath::load(ScratchFile("noise.csv", text).path(), 1); });
  };
  EXPECT_THAT(message("t,B\n0,0\n0.5,1\n0.5,2\n1,0"), HasSubstr("row 4, the time 0.5 is repeated"));
  EXPECT_THAT(message("t,B\n0,0\n1,1\n0.5,2"), HasSubstr("row 4, the time 0.5 is out of order"));
}

TEST(SampledPath, EndsAtTheNormalOfPhiloxsPublishedAnswer) {
  // Philox4x32-10 of a zero counter and key starts 6627e8d5 e169c58d.
  const double radius = std::sqrt(-2 * std::log((0x6627e8d5U + 0.5) / 0x1p32));
  const double angle = 2 * std::numbers::pi * (0xe169c58dU + 0.5) / 0x1p32;
  const std::vector<double> end = NoisePath::sample(2, 4, 0, 0).at(4);
  EXPECT_NEAR(end[0], 2 * radius * std::sin(angle), 1e-14);
  EXPECT_NEAR(end[1], 2 * radius * std::cos(angle), 1e-14);
}

TEST(SampledPath, DependsOnNeitherTheGridNorTheNumberOfNoises) {
  const NoisePath coarse = NoisePath::sample(3, 0.7, 5, 2);
  const NoisePath fine = NoisePath::sample(6, 0.7, 5, 2, 3000);
  EXPECT_EQ(fine.times().size(), 16385);
  for (const double t : coarse.times()) {
    const std::vector<double> all = fine.at(t);
    ASSERT_EQ(coarse.at(t), std::vector(all.begin(), all.begin() + 3)) << t;
  }
  EXPECT_NE(coarse.at(0.7), NoisePath::sample(3, 0.7, 5, 3).at(0.7));
  EXPECT_NE(coarse.at(0.7), NoisePath::sample(3, 0.7, 5 + (1ULL << 32U), 2).at(0.7));
}

TEST(SampledPath, HasIndependentGaussianIncrementsAtEveryScale) {
  constexpr int noises = 500;
  const NoisePath path = NoisePath::sample(noises, 2, 1, 0);
  for (const int stride : {1, 3, 64, 1000, 2048}) {
    const auto increment = [&](int step, int noise) {
      const auto at = [&](int node) { return path.values()[node * stride * noises + noise]; };
      return (at(step + 1) - at(step)) / std::sqrt(path.times()[stride]);
    };
    double count = 0;
    double second = 0;
    double fourth = 0;
    double serial = 0;
    double across = 0;
    for (int step = 1; step < std::min(4096 / stride, 200); ++step) {
      for (int noise = 1; noise < noises; ++noise, ++count) {
        const double value = increment(step, noise);
        second += value * value;
        fourth += std::pow(value, 4);
        serial += value * increment(step - 1, noise);
        across += value * increment(step, noise - 1);
      }
    }
    const double five_errors = 5 / std::sqrt(count);
    EXPECT_NEAR(second / count, 1, five_errors * std::sqrt(2)) << stride;
    EXPECT_NEAR(fourth / count, 3, five_errors * std::sqrt(96)) << stride;
    EXPECT_NEAR(serial / count, 0, five_errors) << stride;
    EXPECT_NEAR(across / count, 0, five_errors) << stride;
  }
}

TEST(Coverage, AllowsForRoundedTimesButNotForAMissingRow) {
  EXPECT_EQ(check_against_grid(straight({0, 0.1111, 0.2222, 0.3333}), even_times(3, 1.0 / 3), 1),
            std::nullopt);
  EXPECT_EQ(check_against_grid(straight(even_times(64, 2)), even_times(32), 1), std::nullopt);
  std::vector<double> cut = even_times(4096);
  cut.pop_back();
  EXPECT_THAT(refusal([&] { check_against_grid(straight(cut), even_times(4), 1); }),
              HasSubstr("does not cover [0, 1]"));
  EXPECT_THAT(refusal([] { check_against_grid(straight({0.1, 1}), even_times(1), 1); }),
              HasSubstr("does not cover"));
  EXPECT_THAT(refusal([] { check_against_grid(straight({0, 1}), even_times(1), 2); }),
              HasSubstr("has 2 noises"));
}

TEST(Coverage, WarnsOfAPathCoarserThanTheGridAnywhere) {
  const auto coarser = Optional(HasSubstr("coarser"));
  EXPECT_THAT(check_against_grid(straight(even_times(31)), even_times(32), 1), coarser);
  EXPECT_THAT(check_against_grid(straight({0, 0.1, 0.2, 0.3, 0.4, 1}), even_times(4), 1), coarser);
  EXPECT_EQ(check_against_grid(straight(even_times(33)), even_times(32), 1), std::nullopt);
}

TEST(Coverage, TellsIncrementsFromValues) {
  const std::vector<double> times = even_times(128);
  for (int index = 0; index < 50; ++index) {
    const NoisePath path = NoisePath::sample(1, 1, 1, index);
    std::vector<double> values;
    std::vector<double> increments;
    for (const double t : times) {
      increments.push_back(values.empty() ? 0 : path.at(t)[0] - values.back());
      values.push_back(path.at(t)[0]);
    }
    EXPECT_EQ(check_against_grid({times, values}, times, 1), std::nullopt);
    EXPECT_THAT(check_against_grid({times, increments}, times, 1),
                Optional(HasSubstr("look like increments")));
  }
}

}  // namespace
}  // namespace cuspde
