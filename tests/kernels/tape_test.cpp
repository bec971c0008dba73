#include <algorithm>
#include <cmath>

#include "tests/kernels/random_tapes.hpp"

namespace cuspde {
namespace {

class TapeTest : public DeviceTest {};

/// `op` of each sample's three numbers.
Numbers run_operation(Device& device, Op op, int length, const Numbers& operands, int samples) {
  const int rows = static_cast<int>(operands.size()) / samples;
  const auto values = Tensor<float>(device, {1, rows, samples}).set(operands);
  const Tensor<float> result(device, {1, 1, samples});
  const int other = length == 1 ? 1 : 0;
  const Tape tape{
      {instruction(op, length, output(0), input(0), input(0, other), input(0, 2 * other))}, {}, 0};
  const auto program = device.load(tape, 1, samples);
  device.evaluate(*program, {.inputs = {values.view()}, .outputs = {result.view()}});
  return result.values();
}

/// The one comparison that a NaN can pass: where the reference has one, so must the device.
bool same_in_float(double got, double wanted) {
  if (std::isnan(wanted)) return std::isnan(got);
  if (std::isinf(wanted)) return got == wanted;
  return std::abs(got - wanted) <= 4e-6 * std::abs(wanted) + 1e-36;
}

TEST_F(TapeTest, EveryElementwiseOperationHoldsInsideAndOutsideItsDomain) {
  Numbers points{NAN, INFINITY, -INFINITY, 0, 1, -1, 2, -3, 0.5};
  for (const float size : {1e-20F, 1e-4F, 0.3F, 0.999F, 1.7F, 9.5F, 30.F, 87.F, 100.F, 1e5F, 1e10F, 1e30F}) {
    points.insert(points.end(), {size, -size});
  }
  Numbers a;
  Numbers b;
  Numbers c;
  for (const double first : points) {
    for (const double second : points) {
      a.push_back(first);
      b.push_back(second);
      c.push_back(a.size() % 5 == 0 ? NAN : 0.75);
    }
  }
  const int samples = static_cast<int>(a.size());
  for (int code = 0; code <= static_cast<int>(Op::select); ++code) {
    const Numbers got = run_operation(device(), static_cast<Op>(code), 1, joined({a, b, c}), samples);
    const Numbers wanted =
        run_operation(*reference::make_device(), static_cast<Op>(code), 1, joined({a, b, c}), samples);
    int shown = 0;
    for (int s = 0; s < samples && shown < 3; ++s) {
      if (same_in_float(got[s], wanted[s])) continue;
      ++shown;
      ADD_FAILURE() << "operation " << code << " of " << a[s] << ", " << b[s] << ", " << c[s] << " is "
                    << got[s] << ", not " << wanted[s];
    }
  }
}

TEST_F(TapeTest, OperandsComeFromAnySpaceAsVectorsOrScalars) {
  const std::vector<Operand> sources{parameter(0), parameter(0, 0), input(0), input(tape_slots - 1, 0, 0),
                                     scratch(0),   scratch(0, 0)};
  for (const int d : {1, 7, 33}) {
    Tape tape{{instruction(Op::negate, d, scratch(0), input(tape_slots - 1))}, {}, d};
    int rows = 0;
    for (std::size_t choice = 0; choice < 216; ++choice, rows += d) {
      tape.instructions.push_back(instruction(Op::multiply_add, d, output(0, rows), sources[choice % 6],
                                              sources[choice / 6 % 6], sources[choice / 36]));
    }
    EXPECT_LT(error_of([&](Device& on) { return run_on_noise(on, tape, {2, d, 9}, rows); }), 1e-6) << d;
  }
}

TEST_F(TapeTest, ReductionsAndProductsMatchAtAwkwardSizes) {
  for (const int d : {1, 7, 33, 130}) {
    const int rows = d % 5 + 8;
    Tape tape{{}, {}, 0};
    for (const double entry : random_numbers(3 + rows * d, 4))
      tape.matrices.push_back(static_cast<float>(entry));
    int next = 0;
    for (const Operand source : {input(0), parameter(0)}) {
      for (const Op op : {Op::sum, Op::product, Op::smallest, Op::largest, Op::dot}) {
        tape.instructions.push_back(instruction(op, d, output(0, next++), source, input(tape_slots - 1)));
      }
      tape.instructions.push_back({.op = Op::matmul,
                                   .length = rows,
                                   .columns = d,
                                   .origin = 3,
                                   .result = output(0, next),
                                   .a = source});
      next += rows;
    }
    for (const int samples : {1, 63, 65}) {
      // Factors near 1 keep the product in sight.
      EXPECT_LT(error_of([&](Device& on) { return run_on_noise(on, tape, {3, d, samples}, next, 0.97); }),
                1e-5)
          << d << ", " << samples;
    }
  }
}

TEST_F(TapeTest, ANaNAnywhereInAVectorSurvivesEveryReduction) {
  constexpr int d = 33;
  Numbers values = random_numbers(d * d, 1);
  for (int s = 0; s < d; ++s) values[s * d + s] = NAN;
  for (const Op op : {Op::sum, Op::product, Op::smallest, Op::largest, Op::dot}) {
    const Numbers got = run_operation(device(), op, d, values, d);
    EXPECT_EQ(std::ranges::count_if(got, [](double value) { return std::isnan(value); }), d)
        << static_cast<int>(op);
  }
}

TEST_F(TapeTest, ScratchRowsMayBeReusedInAnyPattern) {
  for (const int d : {1, 7, 33}) {
    for (unsigned seed = 0; seed < 12; ++seed) {
      const Tape tape = tangled_tape(d, seed);
      EXPECT_LT(error_of([&](Device& on) { return run_on_noise(on, tape, {2, d, 9}, tape.scratch_rows); }),
                1e-5)
          << d << ", " << seed;
    }
  }
}

TEST_F(TapeTest, ARunOfLongInstructionsSeesWholeResults) {
  constexpr int d = 37;
  // What a later instruction reads of an earlier one's rows: in step, shifted either way, or one for all.
  for (const Operand& other : {scratch(1), scratch(0), scratch(2), scratch(1, 0), scratch(d, 0)}) {
    const Tape tape{
        {instruction(Op::copy, 1, scratch(0), input(0)), instruction(Op::copy, 1, scratch(d + 1), input(0)),
         instruction(Op::cos, d, scratch(1), input(0)),
         instruction(Op::add, d, scratch(d + 2), input(0), other),
         instruction(Op::sin, d, scratch(1), scratch(d + 2)),
         instruction(Op::multiply, d, output(0), scratch(d + 2), other)},
        {},
        2 * d + 2};
    EXPECT_LT(error_of([&](Device& on) { return run_on_noise(on, tape, {2, d, 130}, d); }), 1e-5)
        << other.first << ", " << static_cast<int>(other.step);
  }
}

TEST_F(TapeTest, AnyPartOfALongResultMayBeReadAfterItsRun) {
  constexpr int d = 53;
  // The rows from 0 hold a value that only the run reads, and then one that outlives it.
  for (const Instruction& later :
       {instruction(Op::copy, 1, output(0, d), scratch(d - 1)),
        instruction(Op::copy, 1, output(0, d), scratch(d + 20, 0)),
        instruction(Op::dot, d, output(0, d), scratch(d), scratch(0)),
        Instruction{.op = Op::matmul, .columns = d, .result = output(0, d), .a = scratch(1)}}) {
    const Tape tape{
        {instruction(Op::cos, d, scratch(0), input(0)), instruction(Op::sin, d, scratch(d), scratch(0)),
         instruction(Op::add, d, scratch(0), scratch(0), scratch(d)),
         instruction(Op::multiply, d, output(0), scratch(0), scratch(d)), later},
        std::vector<float>(d, 1.0F / d),
        2 * d};
    EXPECT_LT(error_of([&](Device& on) { return run_on_noise(on, tape, {2, d, 130}, d + 1); }), 1e-5)
        << later.a.first;
  }
}

TEST_F(TapeTest, ScratchMayBeFarLargerThanABlocksMemory) {
  constexpr int d = 1001;
  const Tape tape{{instruction(Op::copy, d, scratch(1), input(0)),
                   instruction(Op::multiply, d - 1, scratch(d + 1), scratch(1), scratch(2)),
                   instruction(Op::largest, d - 1, scratch(0), scratch(d + 1)),
                   instruction(Op::add, 40, output(0), scratch(0, 0), scratch(3))},
                  {},
                  2 * d};
  EXPECT_LT(error_of([&](Device& on) { return run_on_noise(on, tape, {2, d, 1100}, 40); }), 1e-6);
  EXPECT_GE(device().program_bytes(tape, 2, 1100), 2 * d * sizeof(float));
}

TEST_F(TapeTest, TheResidualAddsItsLossForActiveReplicasOnly) {
  for (const int d : {1, 33}) {
    const Tape tape{{instruction(Op::dot, d, output(0), input(0), input(0)),
                     instruction(Op::add, d, output(1), input(0), input(0))},
                    {},
                    0};
    for (const int samples : {1, 63, 65}) {
      const auto scenario = [&](Device& on) {
        const auto values = random_tensor(on, {3, d, samples}, 1);
        const auto total = random_tensor(on, {3, 1, samples}, 2);
        const Tensor<float> loss(on, {3, 1, samples});
        const Tensor<float> gradient(on, {3, d, samples});
        const Schedules schedules(on,
                                  {{.iteration = 2, .iterations = 9}, {.iteration = 2, .iterations = 3}, {}});
        const auto program = on.load(tape, 3, samples);
        for (const int ahead : {0, 1}) {
          on.residual(*program, {.inputs = {values.view()}, .outputs = {loss.view(), gradient.view()}},
                      total.view(), schedules.data(), ahead);
        }
        return joined({loss.values(), gradient.values(), total.values()});
      };
      EXPECT_LT(error_of(scenario), 1e-6) << d << ", " << samples;
    }
  }
}

}  // namespace
}  // namespace cuspde
