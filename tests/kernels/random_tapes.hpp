#pragma once

#include <algorithm>
#include <random>

#include "tests/kernels/device_test.hpp"

namespace cuspde {

/// Runs a tape on random parameters and two random inputs, all of `extent`'s rows.
inline Numbers run_on_noise(Device& device, const Tape& tape, Extent extent, int output_rows,
                            double low = -1) {
  const auto parameters = random_tensor(device, {extent.replicas, 1, extent.rows}, 1, low, 1);
  const auto first = random_tensor(device, extent, 2, low, 1);
  const auto last = random_tensor(device, extent, 3, low, 1);
  const Tensor<float> result(device, {extent.replicas, output_rows, extent.samples});
  TapeArguments arguments{
      .parameters = parameters.view(), .inputs = {first.view()}, .outputs = {result.view()}};
  arguments.inputs[tape_slots - 1] = last.view();
  const auto program = device.load(tape, extent.replicas, extent.samples);
  device.evaluate(*program, arguments);
  return result.values();
}

/// Instructions of mixed lengths that keep overwriting a few rows at shifting offsets, so that the threads
/// which share a sample depend on each other in every way.
inline Tape tangled_tape(int d, unsigned seed) {
  std::mt19937 bits(seed);
  const auto below = [&](int count) { return static_cast<int>(bits() % count); };
  const int region = d + 3;
  Tape tape{{}, std::vector<float>(d * d, 0.5F / d), 3 * region};
  for (int first = 0; first < tape.scratch_rows; ++first) {
    tape.instructions.push_back(instruction(Op::copy, 1, scratch(first), input(0, first % d)));
  }
  for (int count = 0; count < 60; ++count) {
    const int target = below(3);
    const Operand result = scratch(target * region + below(4));
    const auto source = [&] {
      return scratch((target + 1 + below(2)) % 3 * region + below(4), below(4) == 0 ? 0 : 1);
    };
    const int length = below(2) == 0 ? d : 1 + below(std::min(d, 3));
    switch (below(6)) {
      case 0: tape.instructions.push_back(instruction(Op::largest, length, result, source())); break;
      case 1:
        tape.instructions.push_back(
            {.op = Op::matmul, .length = length, .columns = d, .result = result, .a = source()});
        break;
      case 2: tape.instructions.push_back(instruction(Op::cos, length, result, source())); break;
      default:
        tape.instructions.push_back(instruction(Op::subtract, length, result, result, source()));
        tape.instructions.push_back(instruction(Op::atan, length, result, result));
    }
  }
  tape.instructions.push_back(instruction(Op::copy, tape.scratch_rows, output(0), scratch(0)));
  return tape;
}

}  // namespace cuspde
