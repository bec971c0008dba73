#include <gmock/gmock.h>

#include <cmath>

#include "host/formula/derivative.hpp"
#include "tests/formula/sandbox.hpp"

namespace cuspde {
namespace {

using testing::ElementsAre;

std::size_t size_of(const Expr& root) { return nodes_in_order({&root, 1}).size(); }

TEST(Builders, DropNeutralTerms) {
  const Expr x = variable("x", 4);
  const Expr ones = constant({1, 1, 1, 1});
  for (const Expr& same :
       {x * 1, ones * x, x + 0, x - 0, x / 1, -(-x), operation(Op::power, {x, 1}),
        slice(concat({2, x, 3}), 1, 4), concat({slice(x, 0, 3), slice(slice(x, 2, 2), 1)})}) {
    EXPECT_EQ(same.get(), x.get());
  }
  EXPECT_TRUE((x * 0).is(0));
  EXPECT_EQ((x * 0).length(), 4);
  EXPECT_TRUE(sum(constant({1, 2, 3}) * 2).is(12));
}

TEST(Builders, ChooseCheaperOperations) {
  const Expr x = variable("x", 4);
  EXPECT_EQ(operation(Op::power, {x, 3})->op, Op::multiply);
  EXPECT_EQ(operation(Op::power, {x, 0.5})->op, Op::sqrt);
  EXPECT_EQ(sum(x * x)->op, Op::dot);
}

TEST(Builders, KeepScalarWorkScalar) {
  const Expr t = variable("t");
  const Expr wide = operation(Op::exp, {broadcast(t, 100) * constant(std::vector(100, 2.0))}) + t;
  EXPECT_EQ(wide->op, Op::copy);
  for (const Expr& node : nodes_in_order(wide->operands)) EXPECT_EQ(node.length(), 1);
}

TEST(Builders, RefuseOperandsOfDifferentLengths) {
  EXPECT_THROW(variable("a", 2) + variable("b", 3), std::invalid_argument);
  EXPECT_THROW(slice(variable("a", 2), 1, 2), std::invalid_argument);
}

TEST(Substitution, ReplacesAllVariablesAtOnce) {
  const Expr a = variable("a", 2);
  const Expr b = variable("b", 2);
  const Expr swapped = substitute(a - 2 * b, {{a, b}, {b, a}});
  EXPECT_THAT(Evaluator({swapped}, {a, b})({std::vector{1.0, 2.0}, std::vector{10.0, 20.0}}),
              ElementsAre(8, 16));
  EXPECT_TRUE(substitute(sum(a), {{a, 3}}).is(6));
  EXPECT_FALSE(depends_on(substitute(a * b, {{a, 0}}), b));
}

TEST(Graph, DepthCostsNoStackAndSharingNoTime) {
  const Expr x = variable("x");
  Expr chain = x;
  for (int level = 0; level < 100'000; ++level) chain = 0.5 * (chain + chain);
  const Expr slope = gradient(substitute(chain, {{x, x * x}}), x);
  EXPECT_THAT(Evaluator({chain, slope}, {x})({std::vector{3.0}}), ElementsAre(3, 6));
}

TEST(Gradient, IsAConstantZeroWithoutDependence) {
  const Expr x = variable("x", 5);
  for (const Expr& scalar : {Expr(2), variable("t"), sum(operation(Op::floor, {x}))}) {
    EXPECT_TRUE(gradient(scalar, x).is(0));
    EXPECT_EQ(gradient(scalar, x).length(), 5);
  }
}

TEST(Gradient, OfManyIndexingsCostsNoMoreThanTheirNumber) {
  constexpr int dim = 500;
  const Expr x = variable("x", dim);
  Expr chain = 0;
  for (int j = 1; j < dim; ++j) chain = chain + slice(x, j - 1) * slice(x, j);
  const Expr slope = gradient(chain, x);
  int work = 0;
  for (const Expr& node : nodes_in_order({&slope, 1})) work += node.length();
  EXPECT_LT(work, 10 * dim);
  EXPECT_LT(size_of(gradient(slice(x, 7), x)), 10);
}

TEST(Gradient, IsFiniteAtKinksAndPastDroppedBranches) {
  const Sandbox sandbox;
  const auto slope = [&](const char* formula) {
    return sandbox.at(gradient(sandbox.compile(formula), sandbox.x), {0, -1, 4});
  };
  EXPECT_THAT(slope("sqrt(x[0]) + abs(x[0]) + x[0]^0.3 + x[0]^x[2] + norm(x[0]*x)"), ElementsAre(0, 0, 0));
  EXPECT_THAT(slope("sum(where(x > 0, sqrt(x), 0))"), ElementsAre(0, 0, 0.25));
  EXPECT_THAT(slope("sum(where(x <= 0, x, x*log(x/4)))"), ElementsAre(1, 1, 1));
  EXPECT_THAT(slope("sum(sqrt(max(x, 0)))"), ElementsAre(0, 0, 0.25));
  EXPECT_THAT(slope("min(1/x[0]^2, 5) + log(x)[2]"), ElementsAre(0, 0, 0.25));
  EXPECT_THAT(slope("x[1]^21 + sum(x^[0, 2, 1])"), ElementsAre(0, 19, 1));
  EXPECT_THAT(slope("prod(x)"), ElementsAre(-4, 0, 0));
  EXPECT_THAT(slope("max([x[0], x[1] + 1])"), ElementsAre(0.5, 0.5, 0));
  EXPECT_THAT(slope("sigmoid(1000*x[1]) + softplus(1000*x[2]) + sech(1000*x[2]) + softplus(x[0])"),
              ElementsAre(0.5, 0, 1000));
}

}  // namespace
}  // namespace cuspde
