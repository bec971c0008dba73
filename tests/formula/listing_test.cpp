#include "host/formula/listing.hpp"

#include <gmock/gmock.h>

#include "tests/formula/sandbox.hpp"

namespace cuspde {
namespace {

constexpr std::size_t ample = 1000;

std::vector<double> listed_value(const std::string& text, const std::vector<double>& point) {
  const Listed listed = read_listing(text, ample);
  return Evaluator({listed.expression}, listed.variables)({point});
}

TEST(Listing, AFormulaComesBackWithTheSameBitsAndTheSameText) {
  const Sandbox sandbox;
  const std::vector point{0.3, -1.7, 2.1};
  for (const char* formula :
       {"x", "x/3 + [1e-300, 0.1, -2e300]", "[x[2], sum(x[0:2])^2, 1]", "[[1, 2, 3], [4, 5, 1/7]] @ sin(x)",
        "max(x)*(x < 0) + dot(x, exp(x))", "x[0] + 0*x"}) {
    const Expr expression = sandbox.compile(formula);
    const std::string text = listing_of(expression);
    EXPECT_EQ(listed_value(text, point), sandbox.at(expression, point)) << formula;
    EXPECT_EQ(listing_of(read_listing(text, ample).expression), text) << formula;
  }
}

TEST(Listing, EveryOperationKeepsTheWordThatSavedFilesHold) {
  const std::vector<std::pair<std::vector<const char*>, const char*>> groups{
      {{"negate", "abs",  "sign", "floor", "sqrt", "exp",  "expm1", "log",   "log1p", "sin", "cos", "tan",
        "asin",   "acos", "atan", "sinh",  "cosh", "tanh", "asinh", "acosh", "atanh", "erf", "erfc"},
       " 2 0\n"},
      {{"add", "subtract", "multiply", "divide", "power", "min", "max", "atan2", "less", "less_equal",
        "equal"},
       " 2 0 1\n"},
      {{"select"}, " 2 0 1 0\n"},
      {{"sum", "product", "smallest", "largest"}, " 1 0\n"},
      {{"dot"}, " 1 0 1\n"}};
  const std::vector ops{
      Op::negate,     Op::abs,      Op::sign,   Op::floor, Op::sqrt,    Op::exp,      Op::expm1,   Op::log,
      Op::log1p,      Op::sin,      Op::cos,    Op::tan,   Op::asin,    Op::acos,     Op::atan,    Op::sinh,
      Op::cosh,       Op::tanh,     Op::asinh,  Op::acosh, Op::atanh,   Op::erf,      Op::erfc,    Op::add,
      Op::subtract,   Op::multiply, Op::divide, Op::power, Op::min,     Op::max,      Op::atan2,   Op::less,
      Op::less_equal, Op::equal,    Op::select, Op::sum,   Op::product, Op::smallest, Op::largest, Op::dot};
  std::size_t next = 0;
  for (const auto& [words, operands] : groups) {
    for (const char* word : words) {
      const std::string text = std::string("variable 2 a\nvariable 2 b\n") + word + operands;
      EXPECT_EQ(read_listing(text, ample).expression->op, ops.at(next++)) << word;
    }
  }
}

TEST(Listing, ASharedNodeIsWrittenOnce) {
  Expr value = variable("x");
  for (int level = 0; level < 40; ++level) value = value * value;
  EXPECT_EQ(std::ranges::count(listing_of(value), '\n'), 41);
}

TEST(Listing, DamagedTextIsRefused) {
  const std::string start = "variable 3 x\nvariable 2 y\n";
  ASSERT_NO_THROW(read_listing(start + "sin 3 0\n", ample));
  EXPECT_THROW(read_listing("", ample), std::invalid_argument);
  for (const char* line : {"sine 3 0",
                           "sin 3 2",
                           "sin 3 -1",
                           "sin 2 0",
                           "sin 0 0",
                           "sin three 0",
                           "sin 3",
                           "sin 3 0 0",
                           "add 3 0",
                           "add 3 0 1",
                           "slice 2 0 2",
                           "slice 2 0 -1",
                           "slice 1 0 2147483647",
                           "slice 1 0 0 0",
                           "concat 4 0 1",
                           "constant 2 1",
                           "constant 1",
                           "constant 1 1x",
                           "matmul 2 1 1 2 3",
                           "variable 1 two words",
                           "\nsin 3 0"}) {
    EXPECT_THROW(read_listing(start + line, ample), std::invalid_argument) << line;
  }
}

TEST(Listing, ItsElementsAreBoundedOverAllLines) {
  const std::string text = "variable 3 x\nsin 3 0\n";
  EXPECT_NO_THROW(read_listing(text, 6));
  EXPECT_THROW(read_listing(text, 5), std::invalid_argument);
}

}  // namespace
}  // namespace cuspde
