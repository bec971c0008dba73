#include "host/tape/routine.hpp"

#include <gmock/gmock.h>

#include "kernels/cpu/cpu_device.hpp"

namespace cuspde {
namespace {

/// Two replicas of one sample, on the CPU, whose memory the host can read.
class NamedArguments : public testing::Test {
 protected:
  Floats filled(float value, int rows = 1) {
    const Floats view = arena.take(rows, 1);
    arena.upload(view, std::vector(Arena::elements(view), value));
    return view;
  }

  static auto throws_naming(const char* name) {
    return testing::ThrowsMessage<std::logic_error>(testing::HasSubstr(name));
  }

  std::unique_ptr<Device> device = make_cpu_device();
  Arena arena{*device, 2};
  Expr a = variable("a");
  Expr b = variable("b");
};

TEST_F(NamedArguments, MayComeInAnyOrderAndWithOthersThatAreNotRead) {
  const Routine routine(arena, {.outputs = {{"difference", a - b}, {"ratio", a / b}}}, 1);
  const Floats difference = filled(0);
  const Floats ratio = filled(0);
  const Floats spare = filled(7);
  routine.evaluate({{"unread", {}}, {"b", filled(2)}, {"a", filled(8)}},
                   {{"spare", spare}, {"ratio", ratio}, {"difference", difference}});
  EXPECT_EQ(*difference.row(1), 6);
  EXPECT_FLOAT_EQ(*ratio.row(1), 4);
  EXPECT_EQ(*spare.row(1), 7);
}

TEST_F(NamedArguments, VariablesOfOneNameAreOneInput) {
  const Routine routine(arena, {.outputs = {{"y", a * variable("a")}}}, 1);
  const Floats y = filled(0);
  routine.evaluate({{"a", filled(3)}}, {{"y", y}});
  EXPECT_EQ(routine.lowered().inputs.size(), 1);
  EXPECT_EQ(*y.row(0), 9);
}

TEST_F(NamedArguments, OneThatIsMissingOrTooShortIsNamed) {
  const Routine routine(arena, {.outputs = {{"y", a * variable("x", 3)}}}, 1);
  const Floats one = filled(1);
  const Floats three = filled(1, 3);
  EXPECT_THAT(([&] { routine.evaluate({{"x", three}}, {{"y", three}}); }), throws_naming("'a'"));
  EXPECT_THAT(([&] { routine.evaluate({{"a", one}, {"x", one}}, {{"y", three}}); }), throws_naming("'x'"));
  EXPECT_THAT(([&] { routine.evaluate({{"a", one}, {"x", three}}, {{"y", one}}); }), throws_naming("'y'"));
}

TEST_F(NamedArguments, EachReplicaReadsItsOwnUniformsOfTheChosenSet) {
  Routine routine(arena, {.uniforms = {b}, .outputs = {{"y", a * b}}}, 1, 2);
  std::vector<Numbers> sets;
  for (const double value : {1, 2, 3, 4}) sets.push_back({{"b", {value}}, {"unread", {9}}});
  routine.set_uniforms(sets);
  const Floats y = filled(0);
  for (const int set : {0, 1}) {
    routine.evaluate({{"a", filled(10)}}, {{"y", y}}, set);
    EXPECT_EQ(*y.row(0), 10 + 20 * set);
    EXPECT_EQ(*y.row(1), 20 + 20 * set);
  }
}

TEST_F(NamedArguments, AMissingUniformIsNamed) {
  Routine routine(arena, {.uniforms = {b}, .outputs = {{"y", a * b}}}, 1);
  EXPECT_THAT([&] { routine.set_uniforms(std::vector<Numbers>(2)); }, throws_naming("'b'"));
}

}  // namespace
}  // namespace cuspde
