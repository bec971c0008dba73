#include <algorithm>
#include <cmath>

#include "tests/kernels/device_test.hpp"

namespace cuspde {
namespace {

class RandomTest : public DeviceTest {};

Numbers draw(Device& device, Op op, const std::vector<Schedule>& streams, int rows, int samples) {
  const int replicas = static_cast<int>(streams.size());
  const Schedules schedules(device, streams);
  const Tensor<float> result(device, {replicas, rows, samples});
  const auto program = device.load({{instruction(op, rows, output(0))}, {}, 0}, replicas, samples);
  device.advance(*program, {.outputs = {result.view()}}, {schedules.data()});
  return result.values();
}

// The vectors are those of Random123's kat_vectors.
TEST_F(RandomTest, PhiloxGivesThePublishedAnswers) {
  using reference::philox;
  using reference::Words;
  const Words of_zero{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8};
  EXPECT_EQ(philox({0, 0, 0, 0}, {0, 0}), of_zero);
  EXPECT_EQ(philox({~0U, ~0U, ~0U, ~0U}, {~0U, ~0U}),
            (Words{0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd}));
  EXPECT_EQ(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, {0xa4093822, 0x299f31d0}),
            (Words{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}));

  const Numbers uniforms = draw(device(), Op::uniform, {{}}, 4, 1);
  for (int word = 0; word < 4; ++word) EXPECT_NEAR(uniforms[word], of_zero.at(word) / 0x1p32, 0x1p-23);
}

TEST_F(RandomTest, TheEulerStepReadsItsPoolAndItsStreamWhereTheScheduleSays) {
  // The second replica's samples run over the end of 32 bits, and its columns over the end of the pool.
  const std::vector<Schedule> streams{
      {.random = {0x0123456789abcdef, 0x03000011, 0x5007}, .sample = 64},
      {.random = {~0ULL, ~0U, ~0U}, .sample = 0xffffffd0, .column = 80 * 7 + 64}};
  for (const int d : {1, 7, 33}) {
    Tape tape{{instruction(Op::normal, d, scratch(0)), instruction(Op::uniform, d, output(1)),
               instruction(Op::multiply_add, d, output(0), input(1), scratch(0), input(0))},
              {},
              d};
    tape.instructions[0].origin = 5;
    tape.instructions[1].origin = 70000;
    for (const int samples : {1, 63, 65}) {
      for (const bool pooled : {false, true}) {
        const auto scenario = [&](Device& on) {
          const Schedules schedules(on, streams);
          const auto start = random_tensor(on, {2, d, pooled ? 80 : samples}, 1);
          const auto volatility = random_tensor(on, {2, d, samples}, 2);
          const Tensor<float> end(on, {2, d, samples});
          const Tensor<float> uniforms(on, {2, d, samples});
          const auto program = on.load(tape, 2, samples);
          on.advance(*program,
                     {.inputs = {start.view(), volatility.view()}, .outputs = {end.view(), uniforms.view()}},
                     {schedules.data(), 32, pooled});
          return joined({end.values(), uniforms.values()});
        };
        // A GPU's quick sine and cosine are this far from the host's.
        EXPECT_LT(error_of(scenario), 2e-5) << d << ", " << samples << ", " << pooled;
      }
    }
  }
}

/// How many standard errors the mean of `term(index)` is from `expected`.
template <class Term>
double deviations(std::size_t count, double expected, double variance, Term term) {
  double total = 0;
  for (std::size_t index = 0; index < count; ++index) total += term(index);
  const auto n = static_cast<double>(count);
  return std::abs(total / n - expected) / std::sqrt(variance / n);
}

TEST_F(RandomTest, NormalsHaveGaussianMomentsAndTails) {
  const Numbers z = draw(device(), Op::normal, {{.random = {1}}}, 7, 40000);
  const auto power = [&](int exponent) {
    return [&z, exponent](std::size_t i) { return std::pow(z[i], exponent); };
  };
  EXPECT_LT(deviations(z.size(), 0, 1, power(1)), 4.5);
  EXPECT_LT(deviations(z.size(), 1, 2, power(2)), 4.5);
  EXPECT_LT(deviations(z.size(), 0, 15, power(3)), 4.5);
  EXPECT_LT(deviations(z.size(), 3, 96, power(4)), 4.5);
  for (const double level : {-3.0, -1.0, 0.3, 2.0, 3.5}) {
    const double p = std::erfc(level / std::sqrt(2.0)) / 2;
    EXPECT_LT(deviations(z.size(), p, p * (1 - p), [&](std::size_t i) { return z[i] > level ? 1 : 0; }), 4.5)
        << level;
  }
}

TEST_F(RandomTest, NormalsAreIndependentAcrossElementsSamplesAndStreams) {
  constexpr std::size_t samples = 8000;
  // Neighbours in the seed's two words, the stage, the replica and the sample.
  const Numbers z = draw(device(), Op::normal,
                         {{.random = {1}},
                          {.random = {2}},
                          {.random = {1 + (1ULL << 32)}},
                          {.random = {1, 1}},
                          {.random = {1, 0, 1}}},
                         5, samples + 1);
  std::vector<const double*> rows{z.data() + 1};
  for (std::size_t first = 0; first < z.size(); first += samples + 1) rows.push_back(z.data() + first);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      const auto product = [&](std::size_t s) { return rows[i][s] * rows[j][s]; };
      EXPECT_LT(deviations(samples, 0, 1, product), 5) << i << ", " << j;
      // Box and Muller's pairs share a radius, so a fault there would show in the squares.
      EXPECT_LT(deviations(samples, 1, 8, [&](std::size_t s) { return product(s) * product(s); }), 5)
          << i << ", " << j;
    }
  }
}

TEST_F(RandomTest, UniformsFillTheUnitIntervalWithoutZero) {
  const Numbers u = draw(device(), Op::uniform, {{.random = {3}}}, 5, 20000);
  EXPECT_TRUE(std::ranges::all_of(u, [](double value) { return value > 0 && value <= 1; }));
  EXPECT_LT(deviations(u.size(), 0.5, 1.0 / 12, [&](std::size_t i) { return u[i]; }), 4.5);
  EXPECT_LT(deviations(u.size(), 1.0 / 3, 4.0 / 45, [&](std::size_t i) { return u[i] * u[i]; }), 4.5);
}

}  // namespace
}  // namespace cuspde
