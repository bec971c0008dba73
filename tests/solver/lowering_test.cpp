#include "host/tape/lowering.hpp"

#include <gmock/gmock.h>

#include <algorithm>

namespace cuspde {
namespace {

std::vector<Op> operations(const LoweredTape& lowered) {
  std::vector<Op> ops;
  ops.reserve(lowered.tape.instructions.size());
  for (const Instruction& instruction : lowered.tape.instructions) ops.push_back(instruction.op);
  return ops;
}

TEST(Lowering, WhatAllSamplesShareIsComputedOnTheHostInDouble) {
  const Expr t = variable("t");
  const Expr x = variable("x", 5);
  const LoweredTape lowered =
      lower({.uniforms = {t}, .inputs = {{x}}, .outputs = {3.0 * (x / operation(Op::exp, {t}))}});
  EXPECT_THAT(operations(lowered), testing::ElementsAre(Op::multiply));
  EXPECT_THAT(lowered.parameters({std::vector{2.0}}),
              testing::ElementsAre(testing::DoubleEq(3 * std::exp(-2.0))));
}

TEST(Lowering, EqualTermsThatWereBuiltApartAreComputedOnce) {
  const Expr x = variable("x", 5);
  const LoweredTape lowered =
      lower({.inputs = {{x}}, .outputs = {operation(Op::sin, {x}) * operation(Op::sin, {x}) + x}});
  EXPECT_THAT(operations(lowered), testing::ElementsAre(Op::sin, Op::multiply_add));
}

TEST(Lowering, ALongChainReusesItsScratch) {
  const Expr x = variable("x", 5);
  Expr value = x;
  for (int link = 0; link < 50; ++link) value = operation(Op::cos, {value});
  EXPECT_EQ(lower({.inputs = {{x}}, .outputs = {value}}).tape.scratch_rows, 5);
}

TEST(Lowering, AVariableWithNoSourceIsRefused) {
  EXPECT_THROW(lower({.outputs = {variable("lost") + 1.0}}), std::logic_error);
}

}  // namespace
}  // namespace cuspde
