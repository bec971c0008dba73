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
      lower({.uniforms = {t}, .outputs = {{"y", 3.0 * (x / operation(Op::exp, {t}))}}});
  EXPECT_THAT(operations(lowered), testing::ElementsAre(Op::multiply));
  EXPECT_THAT(lowered.parameters({std::vector{2.0}}),
              testing::ElementsAre(testing::DoubleEq(3 * std::exp(-2.0))));
}

TEST(Lowering, EqualTermsThatWereBuiltApartAreComputedOnce) {
  const Expr x = variable("x", 5);
  const LoweredTape lowered =
      lower({.outputs = {{"y", operation(Op::sin, {x}) * operation(Op::sin, {x}) + x}}});
  EXPECT_THAT(operations(lowered), testing::ElementsAre(Op::sin, Op::multiply_add));
}

TEST(Lowering, ALongChainReusesItsScratch) {
  const Expr x = variable("x", 5);
  Expr value = x;
  for (int link = 0; link < 50; ++link) value = operation(Op::cos, {value});
  EXPECT_EQ(lower({.outputs = {{"y", value}}}).tape.scratch_rows, 5);
}

TEST(Lowering, ThePortsAreTheVariablesThatTheOutputsRead) {
  using testing::ElementsAre;
  using testing::FieldsAre;
  const Expr t = variable("t");
  const LoweredTape lowered =
      lower({.uniforms = {variable("unread"), t}, .outputs = {{"y", t * sum(variable("x", 5))}}});
  EXPECT_THAT(lowered.uniforms, ElementsAre(FieldsAre("t", 1)));
  EXPECT_THAT(lowered.inputs, ElementsAre(FieldsAre("x", 5)));
  EXPECT_THAT(lowered.outputs, ElementsAre(FieldsAre("y", 1)));
}

}  // namespace
}  // namespace cuspde
