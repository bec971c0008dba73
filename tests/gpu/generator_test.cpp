// Generated kernels in the simulator, against the reference.

#include <cmath>
#include <random>

#include "host/formula/derivative.hpp"
#include "host/tape/lowering.hpp"
#include "tests/formula/random_formula.hpp"
#include "tests/formula/sandbox.hpp"
#include "tests/gpu/generated_test.hpp"
#include "tests/kernels/random_tapes.hpp"
#include "tests/simulator/simulator.hpp"

namespace cuspde {
namespace {

using Values = std::vector<double>;

class Generator : public GeneratedTest {
 protected:
  /// Each tape on `rows` rows of noise, in both orders of threads.
  void expect_agreement(const std::vector<Tape>& tapes, Extent extent, int output_rows, double tolerance) {
    const auto device = open();
    // The simulator then compiles them together.
    for (const Tape& tape : tapes) device->load(tape, 1, 1);
    for (std::size_t index = 0; index < tapes.size(); ++index) {
      const Values wanted = run_on_noise(*reference::make_device(), tapes[index], extent, output_rows);
      for (const auto order : {simulator::Order::ascending, simulator::Order::descending}) {
        const simulator::Refit refit({.order = order});
        EXPECT_LT(largest_error(run_on_noise(*device, tapes[index], extent, output_rows), wanted), tolerance)
            << "tape " << index << " of " << extent.rows << " rows";
      }
    }
  }
};

TEST_F(Generator, ScratchRowsMayBeReusedInAnyPattern) {
  for (const int d : {1, 7, 9, 33}) {
    std::vector<Tape> tapes(8);
    for (unsigned seed = 0; seed < tapes.size(); ++seed) tapes[seed] = tangled_tape(d, seed);
    expect_agreement(tapes, {2, d, 35}, tapes[0].scratch_rows, 1e-5);
  }
}

/// Long instructions on a few shifting vectors, so that loops join, and folds come in the middle of them.
Tape tape_of_loops(int d, unsigned seed) {
  std::mt19937 bits(seed);
  const auto place = [&](unsigned region, bool scalar = false) {
    return scratch(static_cast<int>(region % 3 * (d + 1) + (bits() % 5 == 0 ? 1 : 0)), scalar ? 0 : 1);
  };
  Tape tape{{instruction(Op::cos, 3 * d + 3, scratch(0), input(0))}, {}, 3 * d + 3};
  for (int count = 0; count < 30; ++count) {
    const unsigned target = bits() % 3;
    const Op op = std::array{Op::smallest, Op::largest, Op::sin, Op::atan, Op::max, Op::min}.at(bits() % 6);
    tape.instructions.push_back({.op = op,
                                 .length = d,
                                 .result = place(target),
                                 .a = place(target + 1),
                                 .b = place(target + 2, bits() % 4 == 0)});
    // Whatever a later instruction overwrites has been seen.
    if (count % 3 == 2)
      tape.instructions.push_back(instruction(Op::copy, d, output(0, count / 3 * d), place(bits())));
  }
  return tape;
}

TEST_F(Generator, OnlyLoopsThatCannotDisturbEachOtherAreJoined) {
  std::vector<Tape> tapes(24);
  for (unsigned seed = 0; seed < tapes.size(); ++seed) tapes[seed] = tape_of_loops(19, seed);
  expect_agreement(tapes, {1, 60, 3}, 190, 1e-6);
}

TEST_F(Generator, RandomFormulasAndTheirGradientsAgreeWithTheReference) {
  constexpr int samples = 5;
  const Sandbox sandbox;
  std::mt19937 bits(1);  // NOLINT(bugprone-random-generator-seed)
  std::vector<Tree> trees;
  std::vector<LoweredTape> lowered;
  const auto device = open();
  for (int index = 0; index < 100; ++index) {
    std::vector<std::uint8_t> choices(60);
    for (std::uint8_t& choice : choices) choice = bits();
    trees.push_back(random_formula(choices, index % 2 == 0 ? 1 : 3));
    const Expr value = sandbox.compile(printed(trees.back()));
    lowered.push_back(lower({.outputs = {{"all", concat({value, gradient(sum(value), sandbox.x)})}}}));
    device->load(lowered.back().tape, 1, samples);
  }
  int compared = 0;
  for (std::size_t index = 0; index < trees.size(); ++index) {
    const int rows = lowered[index].outputs[0].rows;
    const Values points = random_numbers(3 * samples, index, -1.5, 1.5);
    const auto run = [&](Device& on) {
      const Values numbers = lowered[index].parameters(std::vector<std::span<const double>>());
      Tensor<float> parameters(on, {1, 1, std::max<int>(numbers.size(), 1)});
      if (!numbers.empty()) parameters.set(numbers);
      const auto x = Tensor<float>(on, {1, 3, samples}).set(points);
      const Tensor<float> result(on, {1, rows, samples});
      on.evaluate(*on.load(lowered[index].tape, 1, samples),
                  {.parameters = parameters.view(), .inputs = {x.view()}, .outputs = {result.view()}});
      return result.values();
    };
    const Values got = run(*device);
    const Values wanted = run(*reference::make_device());
    for (int s = 0; s < samples; ++s) {
      PlainEvaluator plain{{points[s], points[samples + s], points[2 * samples + s]}};
      plain(trees[index]);
      // Rounding may take a float to the other side of a jump.
      if (plain.margin < 1e-3) continue;
      ++compared;
      for (int row = 0; row < rows; ++row) {
        const double exact = wanted[row * samples + s];
        EXPECT_NEAR(got[row * samples + s], exact, 1e-4 * (plain.scale + std::abs(exact)))
            << printed(trees[index]);
      }
    }
  }
  EXPECT_GT(compared, 250);
}

TEST_F(Generator, ItsRandomNumbersAreCurandsBitForBit) {
  const std::vector<Schedule> streams{{.random = {0x0123456789abcdef, 0x03000011, 0x5007}, .sample = 64},
                                      {.random = {~0ULL, ~0U, ~0U}, .sample = 0xffffffd0}};
  Tape tape;
  int rows = 0;
  for (const Op op : {Op::normal, Op::uniform}) {
    for (const int length : {1, 7, 33}) {
      tape.instructions.push_back(
          {.op = op, .length = length, .origin = 999 * rows, .result = output(0, rows)});
      rows += length;
    }
  }
  const auto draw = [&](Device& on) {
    const Schedules schedules(on, streams);
    const Tensor<float> result(on, {2, rows, 70});
    on.advance(*on.load(tape, 2, 70), {.outputs = {result.view()}}, {schedules.data(), 16});
    return result.values();
  };
  // The interpreter calls curand_init, curand_normal4 and curand_uniform4.
  EXPECT_EQ(largest_error(draw(*open()), draw(*open_gpu(0, std::nullopt, {.interpret = true}))), 0);
}

TEST_F(Generator, ASeriesOfRunsSharesLaunchesAndEachSeesTheLast) {
  constexpr int d = 33;
  constexpr int runs = 20;
  // Each lane reads what others wrote in the run before.
  const Tape tape{{instruction(Op::multiply_add, d - 1, output(0, 1), input(0), parameter(0, 0), input(0, 1)),
                   instruction(Op::largest, d, output(0), input(0))},
                  {},
                  0};
  std::int64_t launches = 0;
  const auto walk = [&](Device& on) {
    const auto factors = random_tensor(on, {2, runs, 1}, 1, -0.2, 0.2);
    const auto start = random_tensor(on, {2, d, 40}, 2);
    const Tensor<float> states(on, {2, 2 * d, 40});
    const auto state = [&](int n) { return n == 0 ? start.view() : states.view().slice_rows(n % 2 * d, d); };
    const auto program = on.load(tape, 2, 40);
    launches -= simulator::counts().launches;
    on.evaluate_series(*program, runs, [&](int n) -> TapeArguments {
      return {.parameters = factors.view().slice_rows(n, 1), .inputs = {state(n)}, .outputs = {state(n + 1)}};
    });
    launches += simulator::counts().launches;
    return states.values();
  };
  for (const auto order : {simulator::Order::ascending, simulator::Order::descending}) {
    const simulator::Refit refit({.order = order});
    EXPECT_LT(largest_error(walk(*open()), walk(*reference::make_device())), 1e-5);
    EXPECT_EQ(std::exchange(launches, 0), 2);
  }

  const auto device = open();
  const Tensor<float> rows(*device, {1, d, 2});
  const auto uneven = [&](int n) -> TapeArguments {
    return {.outputs = {rows.view().slice_samples(0, n + 1)}};
  };
  EXPECT_THROW(device->evaluate_series(*device->load(tape, 1, 2), 2, uneven), std::logic_error);
}

TEST_F(Generator, NeitherNamesNorNumbersReachTheSource) {
  const auto device = open();
  const auto load = [&](const std::string& name, double number) {
    const Expr value = number * operation(Op::erfc, {variable(name, 11)});
    device->load(lower({.outputs = {{name + "'", value}}}).tape, 1, 1);
    return simulator::generated_sources();
  };
  const std::vector<std::string> first = load("price", 1234.5);
  EXPECT_THAT(first, testing::Contains(testing::HasSubstr("erfcf")));
  EXPECT_EQ(load("\"; } volume", 6789), first);
}

}  // namespace
}  // namespace cuspde
