#include <algorithm>
#include <cmath>
#include <numbers>
#include <stdexcept>

#include "tests/reference/reference.hpp"

namespace cuspde::reference {
namespace {

double unary(Op op, double a) {
  switch (op) {
    case Op::copy: return a;
    case Op::negate: return -a;
    case Op::abs: return std::abs(a);
    case Op::sign: return (a > 0 ? 1 : 0) - (a < 0 ? 1 : 0);
    case Op::floor: return std::floor(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::exp: return std::exp(a);
    case Op::expm1: return std::expm1(a);
    case Op::log: return std::log(a);
    case Op::log1p: return std::log1p(a);
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::atan: return std::atan(a);
    case Op::sinh: return std::sinh(a);
    case Op::cosh: return std::cosh(a);
    case Op::tanh: return std::tanh(a);
    case Op::asinh: return std::asinh(a);
    case Op::acosh: return std::acosh(a);
    case Op::atanh: return std::atanh(a);
    case Op::erf: return std::erf(a);
    case Op::erfc: return std::erfc(a);
    default: throw std::logic_error("the reference lacks an operation");
  }
}

double binary(Op op, double a, double b) {
  if (std::isnan(a) || std::isnan(b)) return NAN;
  switch (op) {
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    case Op::power: return std::pow(a, b);
    case Op::min: return std::min(a, b);
    case Op::max: return std::max(a, b);
    case Op::atan2: return std::atan2(a, b);
    case Op::less: return a < b ? 1 : 0;
    case Op::less_equal: return a <= b ? 1 : 0;
    case Op::equal: return a == b ? 1 : 0;
    default: throw std::logic_error("the reference lacks an operation");
  }
}

double random_number(const Instruction& instruction, const TapeSample& sample, int j) {
  const RandomStream& random = sample.random;
  const Words words =
      philox({sample.random_sample, static_cast<std::uint32_t>(instruction.origin + j / 4), random.stage,
              random.replica},
             {static_cast<std::uint32_t>(random.seed), static_cast<std::uint32_t>(random.seed >> 32)});
  // cuRAND rounds the uniform to a float, which shows in the radius when it is close to 1.
  const auto uniform = [&](int word) -> double {
    return static_cast<float>((words.at(word) + 0.5) / 0x1p32);
  };
  if (instruction.op == Op::uniform) return uniform(j % 4);
  const int pair = j % 4 / 2 * 2;
  const double angle = 2 * std::numbers::pi * uniform(pair + 1);
  return std::sqrt(-2 * std::log(uniform(pair))) * (j % 2 == 0 ? std::sin(angle) : std::cos(angle));
}

class Run {
 public:
  Run(const Tape& tape, TapeSample& sample)
      : tape_(tape), sample_(sample), scratch_(tape.scratch_rows, NAN) {}

  void execute(const Instruction& instruction) {
    if (instruction.op >= Op::sum && instruction.op <= Op::dot) {
      at(instruction.result, 0) = reduce(instruction);
      return;
    }
    for (int j = 0; j < instruction.length; ++j) at(instruction.result, j) = element(instruction, j);
  }

 private:
  double& at(const Operand& operand, int j) {
    const int row = operand.first + j * operand.step;
    switch (operand.space) {
      case Space::scratch: return scratch_.at(row);
      case Space::parameter: return sample_.parameters.at(row);
      case Space::input: return sample_.inputs.at(operand.slot).at(row);
      default: return sample_.outputs.at(operand.slot)[row];
    }
  }

  double reduce(const Instruction& instruction) {
    const Op op = instruction.op;
    double total = op == Op::dot ? at(instruction.a, 0) * at(instruction.b, 0) : at(instruction.a, 0);
    for (int j = 1; j < instruction.length; ++j) {
      const double a = at(instruction.a, j);
      if (op == Op::sum) total += a;
      if (op == Op::dot) total += a * at(instruction.b, j);
      if (op == Op::product) total *= a;
      if (op == Op::smallest) total = binary(Op::min, total, a);
      if (op == Op::largest) total = binary(Op::max, total, a);
    }
    return total;
  }

  double element(const Instruction& instruction, int j) {
    const Op op = instruction.op;
    if (op == Op::normal || op == Op::uniform) return random_number(instruction, sample_, j);
    if (op == Op::matmul) {
      double total = 0;
      for (int column = 0; column < instruction.columns; ++column) {
        total += tape_.matrices.at(instruction.origin + j * instruction.columns + column) *
                 at(instruction.a, column);
      }
      return total;
    }
    const double a = at(instruction.a, j);
    if (std::isnan(a)) return NAN;
    if (op == Op::multiply_add) return a * at(instruction.b, j) + at(instruction.c, j);
    if (op == Op::select) return at(a != 0 ? instruction.b : instruction.c, j);
    return op < Op::add ? unary(op, a) : binary(op, a, at(instruction.b, j));
  }

  const Tape& tape_;
  TapeSample& sample_;
  Vector scratch_;
};

}  // namespace

Words philox(Words counter, std::array<std::uint32_t, 2> key) {
  for (int round = 0; round < 10; ++round) {
    const std::uint64_t first = std::uint64_t{0xD2511F53} * counter[0];
    const std::uint64_t second = std::uint64_t{0xCD9E8D57} * counter[2];
    counter = {
        static_cast<std::uint32_t>(second >> 32) ^ counter[1] ^ key[0], static_cast<std::uint32_t>(second),
        static_cast<std::uint32_t>(first >> 32) ^ counter[3] ^ key[1], static_cast<std::uint32_t>(first)};
    key = {key[0] + 0x9E3779B9, key[1] + 0xBB67AE85};
  }
  return counter;
}

void run_tape(const Tape& tape, TapeSample& sample) {
  Run run(tape, sample);
  for (const Instruction& instruction : tape.instructions) run.execute(instruction);
}

}  // namespace cuspde::reference
