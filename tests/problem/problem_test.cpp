#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include <cuspde/problem.hpp>

#include "host/formula/evaluator.hpp"
#include "host/problem/model.hpp"
#include "tests/text/refusal.hpp"
#include "tests/text/scratch_file.hpp"

namespace cuspde {
namespace {

using testing::DoubleEq;
using testing::ElementsAre;
using testing::HasSubstr;

/// The value at t = 0.5, where element j of every vector is j + 1, and of z[row] is j + 1 + 10 row.
/// The rows of the gradient count on from those of z.
std::vector<double> value_in(const Problem& problem, const std::vector<Expr>& results) {
  const Model& model = problem.model();
  std::vector<Expr> variables{model.t, model.x, model.u, model.dW, model.dB};
  variables.insert(variables.end(), model.z.begin(), model.z.end());
  variables.insert(variables.end(), model.gradient.begin(), model.gradient.end());
  std::vector<std::vector<double>> values;
  for (const Expr& variable : variables) {
    const int offset = 10 * std::max(static_cast<int>(values.size()) - 5, 0);
    values.emplace_back();
    for (int j = 0; j < variable.length(); ++j) values.back().push_back(j + 1 + offset);
  }
  values[0] = {0.5};
  return Evaluator(results, variables)({values.begin(), values.end()});
}

TEST(Catalog, EveryProblemLoadsInEveryDimensionThatItsConstantsAllow) {
  ASSERT_GE(catalog().size(), 13);
  for (const CatalogEntry& entry : catalog()) {
    EXPECT_FALSE(entry.summary.empty());
    EXPECT_EQ(Problem::load(entry.name).text(), entry.text);
    if (entry.text.find("[[") != std::string::npos) continue;
    for (const int dim : {1, 2, 7, 1000}) {
      const Problem problem = Problem::load(entry.name, {.dim = dim});
      const Model& model = problem.model();
      Substitution means;
      for (const Average& average : model.averages) means.emplace_back(average.mean, 1.0);
      const auto values = value_in(problem, {model.drift, model.diffusion, substitute(model.driver[0], means),
                                             model.noise[0], model.data[0]});
      EXPECT_EQ(values.size(), 2 * dim + 3) << entry.name;
      EXPECT_TRUE(std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
          << entry.name;
    }
  }
}

TEST(Problem, ThePapersExampleHasThePapersCoefficients) {
  const Problem problem = Problem::load("arctan", {.dim = 4, .constants = {{"s", "1/d^0.5"}}});
  const Model& model = problem.model();
  EXPECT_THAT(value_in(problem, {slice(model.drift, 2), model.diffusion}),
              ElementsAre(DoubleEq(std::sin(3)), 1, 2, 3, 4));
  EXPECT_DOUBLE_EQ(value_in(problem, model.noise)[0], -std::pow(std::sin(0.5), 2));
  EXPECT_DOUBLE_EQ(problem.exact(0, std::vector(4, 2.0), std::vector{2.0})->at(0), 1.5 * std::numbers::pi);
  EXPECT_EQ(problem.grid().size(), 17);
  EXPECT_EQ(problem.answer_time(), 0);
  EXPECT_THAT(problem.centre(), ElementsAre(0, 0, 0, 0));
}

TEST(Problem, ASystemIndexesItsComponentsAndHasZerosForWhatIsAbsent) {
  const Problem problem = Problem::from({.dim = 3,
                                         .horizon = 2,
                                         .diffusion = "dW[1]",
                                         .driver = {"z[1][2] + u[1]", "sum(z[0])*z[1, 0]"},
                                         .terminal = {"t", "x[d - 1]"},
                                         .low = {0},
                                         .high = {1, 2, 3}});
  const Model& model = problem.model();
  EXPECT_EQ(problem.components(), 2);
  EXPECT_THAT(value_in(problem, model.driver), ElementsAre(15, 66));
  EXPECT_THAT(value_in(problem, model.noise), ElementsAre(0, 0));
  EXPECT_THAT(value_in(problem, model.data), ElementsAre(2, 3));
  EXPECT_THAT(value_in(problem, {model.drift, model.diffusion}), ElementsAre(0, 0, 0, 2, 2, 2));
  EXPECT_EQ(problem.exact(0, problem.low(), std::vector{0.0}), std::nullopt);
  EXPECT_EQ(Problem::parse(problem.text(), "again").high(), problem.high());
}

TEST(Problem, ConstantsComeInAnyOrderAndMayShadowFunctions) {
  const char* text = R"toml(dim = 2.0
horizon = "pi/pi"
noises = "d + 1"
[constants]
A = [["e", 0], [0, "exp"]]
e = "exp*T + sum(i)"
exp = 2
"σ" = 0.5
[equation]
drift = ["exp(0)", "σ*t"]
diffusion = "matmul(A + [[0, x[1]], [0, 0]], dW)"
noise = "dB[2]"
initial = "t"
[region]
low = "-i"
high = [1., .2e1]
[solver]
grid = "(arange(3)/2)^2"
)toml";
  const Problem problem = Problem::parse(text, "test");
  const Model& model = problem.model();
  EXPECT_THAT(value_in(problem, {model.drift, model.diffusion, model.noise[0], model.data[0]}),
              ElementsAre(1, 0.25, 7, 4, 3, 0));
  EXPECT_THAT(problem.low(), ElementsAre(0, -1));
  EXPECT_THAT(problem.grid(), ElementsAre(0, 0.25, 1));
  EXPECT_EQ(problem.answer_time(), 1);

  const Problem changed = Problem::parse(text, "test", {.constants = {{"A", R"([[1, "-d"], [0, 1],])"}}});
  EXPECT_THAT(value_in(changed, {changed.model().diffusion}), ElementsAre(1, 2));
}

TEST(ProblemFile, ReadsTheSameAfterAWordProcessorAndNotepad) {
  const ScratchFile file("mine.toml",
                         utf16(u"\uFEFF# Schrödinger\r\ndim = 2\r\nhorizon = 0,5\r\n[equation]\r\n"
                               u"diffusion\u00A0= “2×dW”\r\nterminal = '−x[1]²·π'\r\n[region]\r\n"
                               u"low = −.5 # left\r\nhigh = 2.5×10^−1\r\n"));
  const Problem problem = Problem::load(file.path());
  EXPECT_EQ(problem.name(), "mine");
  EXPECT_EQ(problem.horizon(), 0.5);
  EXPECT_THAT(problem.low(), ElementsAre(-0.5, -0.5));
  EXPECT_THAT(problem.high(), ElementsAre(0.25, 0.25));
  EXPECT_THAT(value_in(problem, {problem.model().diffusion, problem.model().data[0]}),
              ElementsAre(2, 4, DoubleEq(-4 * std::numbers::pi)));
  EXPECT_EQ(problem.grid().size(), 33);
  EXPECT_EQ(Problem::parse(problem.text(), "again").text(), problem.text());
}

TEST(Problem, AnUnknownNameSuggestsTheNearest) {
  EXPECT_THAT(refusal([] { Problem::load("burger"); }), HasSubstr("Did you mean 'burgers'?"));
  EXPECT_THAT(refusal([] { Problem::load("hjb.toml"); }), HasSubstr("Did you mean 'hjb'?"));
  EXPECT_THAT(refusal([] { Problem::load("hjb", {.constants = {{"strenght", "2"}}}); }),
              HasSubstr("Did you mean 'strength'?"));
}

TEST(Problem, ABadOverrideIsRefused) {
  EXPECT_THAT(refusal([] { Problem::load("hjb", {.dim = 0}); }), HasSubstr("dim must be from 1"));
  EXPECT_THAT(refusal([] { Problem::load("rotation", {.dim = 3}); }),
              HasSubstr("2 by 2 matrix by a vector of length 3"));
  EXPECT_THAT(refusal([] { Problem::load("hjb", {.constants = {{"strength", "0,5"}}}); }),
              HasSubstr("the new value of 'strength':1:2: unexpected ','"));
}

Equation driven_by(std::vector<std::string> driver) {
  const std::vector<std::string> data(driver.size(), "0");
  return {
      .dim = 2, .diffusion = "dW", .driver = std::move(driver), .terminal = data, .low = {0}, .high = {1}};
}

TEST(Problem, ADriversGradientIsShapedAsZ) {
  const Problem single = Problem::from(driven_by({"gradient[1] + 100*z[1]"}));
  EXPECT_THAT(value_in(single, single.model().driver), ElementsAre(212));
  const Problem system = Problem::from(driven_by({"sum(gradient[0])", "gradient[1][0]"}));
  EXPECT_THAT(value_in(system, system.model().driver), ElementsAre(21 + 22, 31));
}

TEST(Problem, AConstantMayBeNamedAsTheGradientOrATableFunction) {
  for (const std::string name : {"gradient", "interp", "piecewise"}) {
    Equation equation = driven_by({name + "*z[1]"});
    equation.constants = {{name, "7"}};
    const Problem problem = Problem::from(equation);
    EXPECT_THAT(value_in(problem, problem.model().driver), ElementsAre(14)) << name;
  }
}

TEST(Problem, AToleranceAndAFreeGridAreKeptAsStated) {
  Equation equation = driven_by({"0"});
  EXPECT_FALSE(Problem::from(equation).tolerance());
  EXPECT_TRUE(Problem::from(equation).fixes_grid());
  equation.tolerance = 2.5e-4;
  equation.steps = 0;
  const Problem problem = Problem::from(equation);
  EXPECT_THAT(problem.text(), HasSubstr("[solver]\ntolerance = "));
  EXPECT_EQ(problem.tolerance(), 2.5e-4);
  EXPECT_FALSE(problem.fixes_grid());
}

}  // namespace
}  // namespace cuspde
