#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include <cuspde/limits.hpp>

#include "host/formula/derivative.hpp"
#include "host/formula/functions.hpp"
#include "tests/formula/sandbox.hpp"

namespace cuspde {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Pointwise;

/// Each formula must have its value at x = (1, 2, 3).
void expect_values(const std::vector<std::pair<const char*, std::vector<double>>>& cases) {
  const Sandbox sandbox;
  for (const auto& [formula, value] : cases) {
    EXPECT_THAT(sandbox.at(sandbox.compile(formula), {1, 2, 3}), Pointwise(DoubleNear(1e-12), value))
        << formula;
  }
}

/// The cause, the part of the formula that it points at, and the hint.
std::string fault_in(const std::string& formula) {
  try {
    static_cast<void>(Sandbox().compile(formula));
  } catch (const language::FormulaFault& fault) {
    const auto [begin, end] = fault.span;
    return fault.what() + (" <" + formula.substr(begin, end - begin) + "> " + fault.hint);
  }
  return "(accepted)";
}

TEST(Language, OperatorsBindAsInMathematics) {
  expect_values({{"-x^2", {-1, -4, -9}},
                 {"2^3**2", {512}},
                 {"2^-x", {0.5, 0.25, 0.125}},
                 {"8/4/2 - 1 - 1", {-1}},
                 {"1 + 2*x[1]²\n # twice\n + 1e1", {19}},
                 {"x + 1 >= 3", {0, 1, 1}},
                 {"[x < 2, x <= 2, x > 2, x == 2, x != 2]", {1, 0, 0, 1, 1, 0, 0, 0, 1, 0, 1, 0, 1, 0, 1}}});
}

TEST(Language, VectorsAreIndexedSlicedAndJoined) {
  expect_values(
      {{"[x[-1], x[:2], x[1:], x[4/2 - 1:2], 7]", {3, 1, 2, 2, 3, 2, 7}},
       {"x[1][0]*x", {2, 4, 6}},
       {"[sum(x), mean(x), prod(x), min(x), max(x), dot(x, x), norm(x)^2]", {6, 2, 6, 1, 3, 14, 14}},
       {"[min(x, 2), max(x, 1.5, 4 - x)]", {1, 2, 2, 3, 2, 3}},
       {"[cumsum(x), roll(x, 1), roll(x, -1)]", {1, 3, 6, 3, 1, 2, 2, 3, 1}},
       {"[zeros(1), ones(2), arange(3)]", {0, 1, 1, 0, 1, 2}},
       {"where(3 > 3, 1/(3 - 3), x)", {1, 2, 3}}});
}

TEST(Language, MatricesMayBeConstantOrVary) {
  expect_values({{"matmul([[1, 0, 2], [0, 1, 0]], x)", {7, 2}},
                 {"x[:2] @ [[1, 0, 2], [0, 1, 0]]", {1, 2, 2}},
                 {"[[1, 2], [3, 4]] @ [[x[0], x[1]], [0, 1]]", {1, 4, 3, 10}},
                 {"transpose([[1, 2, 3], [4, 5, 6]])", {1, 4, 2, 5, 3, 6}},
                 {"transpose(outer(x[:2], [1, 10]))", {1, 2, 10, 20}},
                 {"[diag(x) @ x, diag(2*eye(2) + 1), diag(x)[1, 1]]", {1, 4, 9, 3, 3, 2}},
                 {"cholesky([[4, 2], [2, 10]])", {2, 0, 1, 3}}});
}

TEST(Language, DerivedFunctionsHaveTheirValues) {
  const double e = std::numbers::e;
  expect_values(
      {{"[log10(1000), log2(8), exp2(3), ln(e), cbrt(-27), pow(2, 3), square(3)]", {3, 3, 8, 1, -3, 8, 9}},
       {"[ceil(1.2), round(-2.5), mod(-1, 3), hypot(3, 4), heaviside(x - 2)]", {2, -3, 2, 5, 0, 0.5, 1}},
       {"[relu(x - 2), clip(x, 1.5, 2.5)]", {0, 0, 1, 1.5, 2, 2.5}},
       {"[sigmoid([-1, 1]), softplus([-1, 1])]",
        {1 / (1 + e), e / (1 + e), std::log1p(1 / e), std::log1p(e)}},
       {"[sigmoid([-1000, 1000]), softplus(1000), logsumexp(1000*x)]", {0, 1, 1000, 3000}},
       {"[normcdf(1), normpdf(1)]", {0.8413447460685429, 0.24197072451914337}},
       {"[sec(1)*cos(1), csc(1)*sin(1), cot(1)*tan(1), sech(-1)*cosh(1), coth(1)*tanh(1)]", {1, 1, 1, 1, 1}},
       {"[arcsin(sin(1)), arccos(cos(1)), arctan(tan(1)), arctan2(1, 0)/pi]", {1, 1, 1, 0.5}}});
}

TEST(Language, EveryFunctionOfOneVectorHasTheDerivativeOfItsDifferences) {
  const Sandbox sandbox;
  int checked = 0;
  for (const auto& [name, function] : language::functions()) {
    const std::string formula = "sum(" + name + (name.ends_with("cosh") ? "(x + 1))" : "(x))");
    if (function.fewest_arguments != 1 || fault_in(formula) != "(accepted)") continue;
    const Expr scalar = sandbox.compile(formula);
    const double difference =
        (sandbox.at(scalar, {0.3, 0.4, 0.7 + 1e-6})[0] - sandbox.at(scalar, {0.3, 0.4, 0.7 - 1e-6})[0]) /
        2e-6;
    EXPECT_NEAR(sandbox.at(gradient(scalar, sandbox.x), {0.3, 0.4, 0.7})[2], difference, 1e-7) << name;
    ++checked;
  }
  EXPECT_GT(checked, 60);
}

TEST(Language, AFaultNamesItsCauseAndPlace) {
  for (const auto& [formula, message] : std::vector<std::pair<const char*, const char*>>{
           {" ", "is empty"},
           {"x +", "ends too early"},
           {"2x", "unexpected 'x' <x> An operator is missing"},
           {"sin(x", "never closed <(>"},
           {"(x]", "unexpected ']'"},
           {"x $ 2", "unexpected character '$'"},
           {"1.000.000", "not a finite number <1.000.000>"},
           {"1e999", "not a finite number"},
           {"0 < x < 1", "do not chain"},
           {"sqr(x)", "unknown function 'sqr' <sqr> Did you mean 'sqrt'?"},
           {"sin*x", "write sin(...)"},
           {"x(0)", "x[...] for an element"},
           {"X", "Did you mean 'x'?"},
           {"sin(x, x)", "sin takes 1 argument, not 2"},
           {"x + [1, 2]", "cannot combine a vector of length 3 with a vector of length 2 <+>"},
           {"x[3]", "index 3 is out of range for a vector of length 3 <[3]>"},
           {"x[0.5]", "whole number"},
           {"x[x[0]]", "one constant number"},
           {"x[2:2]", "empty or out of range"},
           {"x + log(0 - 1)", "not finite <log(0 - 1)>"},
           {"1 + x/0", "not finite <x/0>"},
           {"x + 0/0", "not finite <0/0>"},
           {"cholesky([[1, 2], [2, 1]])", "positive definite"},
           {"cholesky([[1, 0], [0.5, 1]])", "symmetric"},
       }) {
    EXPECT_THAT(fault_in(formula), HasSubstr(message)) << formula;
  }
}

TEST(Language, ANamedValueHoldsFromItsDefinitionOn) {
  expect_values({{"s = sum(x); s*s + x", {37, 38, 39}},
                 {"x = 2*x; x = x + 1; x", {3, 5, 7}},
                 {"a = x[0]; b = a; sum = b == 1; sum(x) + sum", {7}},
                 {"A = outer(x, x); A[1] + A[0]", {3, 6, 9}}});
  EXPECT_THAT(fault_in("a = b; b = 1; a"), HasSubstr("unknown name 'b'"));
  EXPECT_THAT(fault_in("a = 1"), HasSubstr("<=> Compare with =="));
  EXPECT_THAT(fault_in("x[0] = 1"), HasSubstr("<=> Compare with =="));
  EXPECT_THAT(fault_in("a = 1;"), HasSubstr("ends too early"));
}

TEST(Language, NestingAndSizeAreLimitedButLengthAloneIsNoNesting) {
  const auto nested = [](int depth) { return std::string(depth, '(') + "x" + std::string(depth, ')'); };
  EXPECT_EQ(fault_in(nested(limits::formula_nesting)), "(accepted)");
  EXPECT_THAT(fault_in(nested(limits::formula_nesting + 1)), HasSubstr("nesting is past the limit"));
  EXPECT_THAT(fault_in(std::string(100'000, '-') + "x"), HasSubstr("nesting is past the limit"));

  std::string long_sum = "x";
  while (long_sum.size() + 2 < limits::formula_terms) long_sum += "+x";
  EXPECT_EQ(fault_in(long_sum), "(accepted)");
  EXPECT_THAT(fault_in(long_sum + "+x"), HasSubstr("size is past the limit"));
}

TEST(Language, InterpIsLinearBetweenItsKnotsAndConstantBeyond) {
  expect_values({{"interp(x[1], [0, 4], [10, 30])", {20}},
                 {"interp(x, [1.5, 2, 2.5], [7, -1, 4])", {7, -1, 4}},
                 {"interp(x, [0, 2.5, 4.5], [0, 5, 1])", {2, 4, 4}},
                 {"interp(0.25, [0, 1, 2], x^2)", {1.75}},
                 {"interp(x, [2], [5])", {5, 5, 5}}});
}

TEST(Language, PiecewiseTakesEachValueFromItsKnotOn) {
  expect_values({{"piecewise(x, [0, 2, 2.5], [7, -1, 4])", {7, -1, 4}},
                 {"piecewise(x[1] - 1e-9, [0, 2], [7, -1])", {7}},
                 {"piecewise(x, [1.5, 9], [7, -1])", {7, 7, 7}},
                 {"piecewise(1, [0, 1, 2], x^2)", {4}}});
}

TEST(Language, AtAKnotInterpHasTheSlopeToItsRight) {
  const Sandbox sandbox;
  const Expr slopes = gradient(sandbox.compile("sum(interp(x, [1, 2, 3], [0, 5, 3]))"), sandbox.x);
  EXPECT_THAT(sandbox.at(slopes, {1, 2, 3}), testing::ElementsAre(5, -2, 0));
  EXPECT_THAT(sandbox.at(slopes, {0, 1.5, 2.5}), testing::ElementsAre(0, 5, -2));
}

TEST(Language, ATableWithBadKnotsIsRefused) {
  for (const std::string name : {"interp", "piecewise"}) {
    EXPECT_THAT(fault_in(name + "(1, x, [1, 2, 3])"), HasSubstr("knots of " + name + " must be constant"));
    EXPECT_THAT(fault_in(name + "(x, [0, 1], [1, 2, 3])"), HasSubstr("2 knots and 3 values"));
    EXPECT_THAT(fault_in(name + "(x, [0, 2, 1], [1, 2, 3])"), HasSubstr("1 follows 2"));
    EXPECT_THAT(fault_in(name + "(x, [1, 1], [1, 2])"), HasSubstr("must increase"));
    EXPECT_THAT(fault_in(name + "(x, [0, 1])"), HasSubstr("3 arguments"));
  }
}

}  // namespace
}  // namespace cuspde
