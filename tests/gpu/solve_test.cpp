// Whole solves on the GPU or the simulator, against the CPU.

#include <algorithm>
#include <future>

#include "tests/gpu/short_solve.hpp"
#include "tests/kernels/device_test.hpp"

namespace cuspde {
namespace {

class GpuSolve : public DeviceTest {};

double disagreement(const Problem& problem, Options options) {
  options.backend = Backend::cuda;
  const Solution solution = solve(problem, options);
  EXPECT_EQ(solution.backend(), Backend::cuda);
  options.backend = Backend::cpu;
  return largest_error(answers(solution), answers(solve(problem, options)), 1e-3);
}

class CatalogSolve : public DeviceTest, public testing::WithParamInterface<std::string> {};

TEST_P(CatalogSolve, AgreesWithTheCpu) {
  EXPECT_LT(disagreement(Problem::load(GetParam()), short_options(Backend::cuda)), 1e-3);
}

std::vector<std::string> catalog_names() {
  std::vector<std::string> names;
  for (const CatalogEntry& entry : catalog()) names.push_back(entry.name);
  return names;
}

INSTANTIATE_TEST_SUITE_P(Every, CatalogSolve, testing::ValuesIn(catalog_names()), [](const auto& test) {
  std::string name = test.param;
  std::ranges::replace(name, '-', '_');
  return name;
});

TEST_F(GpuSolve, ThePapersRecipeAgreesWithTheCpu) {
  Options options = short_options(Backend::cuda);
  options.recipe = Recipe::paper;
  options.paths = 2;
  EXPECT_LT(disagreement(Problem::load("arctan", {.dim = 5}), options), 1e-3);
}

TEST_F(GpuSolve, AWaveOfPathsAndRunsAgreesWithTheCpuAtAwkwardSizes) {
  const Options options{.paths = 3, .runs = 2, .steps = 2, .iterations = 19, .width = 7, .batch = 33};
  EXPECT_LT(disagreement(Problem::load("burgers", {.dim = 3}), options), 1e-3);
}

TEST_F(GpuSolve, ALastFitOnSamplesWithOneIncrementAgreesWithTheCpu) {
  // The middle step's misfit is far above its noise, and the budget allows more samples than judge a round.
  const Problem problem = Problem::from({.diffusion = "0.1*dW",
                                         .driver = {"0.1*z[0] + sin(4*x)"},
                                         .terminal = {"x"},
                                         .low = {-2},
                                         .high = {3}});
  EXPECT_LT(disagreement(problem, {.steps = 3, .iterations = 5, .width = 3, .batch = 1024}), 1e-3);
}

TEST_F(GpuSolve, TwoSolvesAtOnceGiveTheBitsOfOne) {
  const auto run = [] {
    return answers(solve(Problem::load("arctan", {.dim = 1}), short_options(Backend::cuda)));
  };
  auto other = std::async(std::launch::async, run);
  const Numbers beside = run();
  EXPECT_EQ(other.get(), beside);
  EXPECT_EQ(run(), beside);
}

TEST_F(GpuSolve, ANonFiniteValueStopsItAsOnTheCpu) {
  const Problem problem =
      Problem::from({.diffusion = "dW", .driver = {"log(u)"}, .terminal = {"x"}, .low = {-1}, .high = {1}});
  const auto message = [&](Backend backend) -> std::string {
    try {
      solve(problem, short_options(backend));
    } catch (const SolveError& error) {
      return error.what();
    }
    return {};
  };
  EXPECT_NE(message(Backend::cuda).find("driver"), std::string::npos);
  EXPECT_EQ(message(Backend::cuda), message(Backend::cpu));
}

}  // namespace
}  // namespace cuspde
