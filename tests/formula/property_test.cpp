#include <fmt/core.h>
#include <gmock/gmock.h>
#include <rapidcheck.h>

#include <cmath>
#include <sstream>

#include "host/formula/derivative.hpp"
#include "host/tape/lowering.hpp"
#include "kernels/cpu/cpu_device.hpp"
#include "tests/formula/random_formula.hpp"
#include "tests/formula/sandbox.hpp"

namespace cuspde {
namespace {

/// Checks a property on cases from a fixed seed, and shrinks any that fails.
template <class Property>
void check_property(int cases, const Property& property) {
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  parameters.maxSuccess = cases;
  const auto result = rc::detail::checkTestable(property, rc::detail::TestMetadata{}, parameters);
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  EXPECT_TRUE(result.template is<rc::detail::SuccessResult>()) << report.str();
}

Tree any_formula(int length) {
  using Choices = std::vector<std::uint8_t>;
  Tree tree = random_formula(
      *rc::gen::container<Choices>(rc::gen::resize(100, rc::gen::arbitrary<std::uint8_t>())), length);
  RC_LOG() << printed(tree) << '\n';
  return tree;
}

/// Single precision holds these coordinates exactly.
std::vector<double> any_point() {
  const auto coordinate = [] { return *rc::gen::resize(100, rc::gen::inRange(-1500, 1500)) / 1024.0; };
  return {coordinate(), coordinate(), coordinate()};
}

Tree tree_of(const language::Syntax& syntax, const language::Term& term) {
  using Kind = language::Term::Kind;
  Tree tree{term.kind == Kind::number ? fmt::format("{}", term.number) : term.name};
  if (term.kind == Kind::list) tree.name = "list";
  if (term.kind == Kind::index) tree.name = "index";
  for (const std::size_t operand : term.operands) tree.operands.push_back(tree_of(syntax, syntax[operand]));
  return tree;
}

/// Runs a tape on the CPU for one sample, with the first coordinate of the point as a parameter.
std::vector<double> run_as_tape(const Expr& result, const Expr& x, const std::vector<double>& point) {
  const Expr first = variable("first");
  const Expr rest = variable("rest", 2);
  const LoweredTape lowered =
      lower({.uniforms = {first}, .outputs = {{"result", substitute(result, {{x, concat({first, rest})}})}}});
  const std::vector<double> exact_parameters =
      lowered.parameters(std::vector(lowered.uniforms.size(), std::span(point).first(1)));

  // The rows are the two inputs, the outputs, and then the parameters.
  const int outputs = result.length();
  std::vector<float> floats((2 + outputs) * row_alignment);
  floats[0] = static_cast<float>(point[1]);
  floats[row_alignment] = static_cast<float>(point[2]);
  floats.insert(floats.end(), exact_parameters.begin(), exact_parameters.end());
  const std::size_t bytes = floats.size() * sizeof(float);

  const auto device = make_cpu_device();
  const Memory memory = device->allocate(bytes);
  device->upload(memory.get(), floats.data(), bytes);
  const Floats all{reinterpret_cast<float*>(memory.get()), 1, 3 + outputs, 1, 0, row_alignment};
  TapeArguments arguments{.parameters =
                              all.slice_rows(2 + outputs, 1).slice_samples(0, lowered.parameter_count)};
  arguments.inputs[0] = all.slice_rows(0, 2);
  arguments.outputs[0] = all.slice_rows(2, outputs);
  device->evaluate(*device->load(lowered.tape, 1, 1), arguments);
  device->download(floats.data(), memory.get(), bytes);

  std::vector<double> values(outputs);
  for (int row = 0; row < outputs; ++row) values[row] = floats[(2 + row) * row_alignment];
  return values;
}

void assert_near(const std::vector<double>& actual, const std::vector<double>& expected, double tolerance) {
  RC_ASSERT(actual.size() == expected.size());
  for (std::size_t j = 0; j < actual.size(); ++j) {
    RC_ASSERT(std::fabs(actual[j] - expected[j]) <= tolerance * (1 + std::fabs(expected[j])));
  }
}

/// A formula and a point away from its kinks and jumps, with its value there.
struct Sample {
  explicit Sample(int length) : tree(any_formula(length)), point(any_point()) {
    PlainEvaluator evaluator{.x = point};
    value = evaluator(tree);
    scale = evaluator.scale;
    RC_PRE(evaluator.margin > 1e-3 && scale < 100);
  }

  Tree tree;
  std::vector<double> point;
  std::vector<double> value;
  double scale = 1;
};

/// Central differences of the fourth order.
template <class Function>
std::vector<double> differences(const Function& function, const std::vector<double>& point) {
  constexpr double step = 1e-6;
  std::vector<double> slopes;
  for (std::size_t j = 0; j < point.size(); ++j) {
    const auto at = [&](int steps) {
      std::vector<double> moved = point;
      moved[j] += steps * step;
      return function(moved)[0];
    };
    slopes.push_back((8 * (at(1) - at(-1)) - (at(2) - at(-2))) / (12 * step));
  }
  return slopes;
}

TEST(FormulaProperty, ParsingUndoesPrinting) {
  check_property(500, [] {
    const Tree tree = any_formula(3);
    const language::Syntax syntax = language::parse_formula(printed(tree));
    RC_ASSERT(tree_of(syntax, syntax.back()) == tree);
  });
}

TEST(FormulaProperty, SimplifyingAndFoldingKeepTheValue) {
  check_property(500, [] {
    const Sandbox sandbox;
    const Sample sample(3);
    const Expr graph = sandbox.compile(printed(sample.tree));
    assert_near(sandbox.at(graph, sample.point), sample.value, 1e-11 * sample.scale);
    assert_near(elements(substitute(graph, {{sandbox.x, constant(sample.point)}})), sample.value,
                1e-11 * sample.scale);
  });
}

// Random formulas seldom meet the rarer rules, so this tries every pair of the forms that the rules look for.
TEST(FormulaProperty, EverySimplifyingRuleKeepsTheValue) {
  const Tree x{"x"};
  const Tree element{"index", {x, {"1"}}};
  std::vector<Tree> forms{x,
                          element,
                          {"0"},
                          {"1"},
                          {"*", {element, x}},
                          {"*", {x, x}},
                          {"list", {element, element, element}},
                          {"list", {{"1"}, {"2"}, {"3"}}}};
  for (const Tree& form : std::vector(forms)) forms.push_back({"negate", {form}});

  const Sandbox sandbox;
  const std::vector<double> point{0.5, -2, 4};
  for (const Tree& a : forms) {
    for (const Tree& b : forms) {
      for (const char* name : {"+", "-", "*", "/"}) {
        const Tree both{"+", {{name, {a, b}}, {"*", {{"0"}, x}}}};
        const Tree tree{"list", {both, {"sum", {both}}}};
        const std::vector<double> expected = PlainEvaluator{.x = point}(tree);
        if (!std::isfinite(expected.back())) continue;
        ASSERT_THAT(sandbox.at(sandbox.compile(printed(tree)), point),
                    testing::Pointwise(testing::DoubleNear(1e-12), expected))
            << printed(tree);
      }
    }
  }
}

TEST(FormulaProperty, FirstAndSecondDerivativesMatchDifferences) {
  check_property(500, [] {
    const Sandbox sandbox;
    const Sample sample(1);
    const Expr slope = gradient(sandbox.compile(printed(sample.tree)), sandbox.x);
    const auto value = [&](const std::vector<double>& x) { return PlainEvaluator{.x = x}(sample.tree); };
    assert_near(sandbox.at(slope, sample.point), differences(value, sample.point), 1e-7 * sample.scale);

    const Expr along = dot(slope, constant({1, -2, 3}));
    const auto slope_along = [&](const std::vector<double>& x) { return sandbox.at(along, x); };
    assert_near(sandbox.at(gradient(along, sandbox.x), sample.point), differences(slope_along, sample.point),
                1e-6 * sample.scale);
  });
}

TEST(FormulaProperty, ATapeComputesTheValueAndTheGradient) {
  check_property(500, [] {
    const Sandbox sandbox;
    const Sample sample(3);
    const Expr graph = sandbox.compile(printed(sample.tree));
    const Expr slope = gradient(sum(graph), sandbox.x);
    std::vector<double> expected = sample.value;
    for (const double element : sandbox.at(slope, sample.point)) expected.push_back(element);
    assert_near(run_as_tape(concat({graph, slope}), sandbox.x, sample.point), expected, 1e-4 * sample.scale);
  });
}

}  // namespace
}  // namespace cuspde
