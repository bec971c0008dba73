#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include <cuspde/errors.hpp>

#include "bench/report.hpp"
#include "bench/workloads.hpp"
#include "tests/reference/tensor.hpp"

namespace cuspde::bench {
namespace {

/// The largest error, against the size of a typical result. Throws if it is too large to go on.
double checked(const std::string& name, const std::vector<double>& got, const std::vector<double>& wanted) {
  const double squares = std::inner_product(wanted.begin(), wanted.end(), wanted.begin(), 0.0);
  const double typical = std::sqrt(squares / static_cast<double>(wanted.size()));
  const double error = reference::largest_error(got, wanted, std::max(typical, 1e-30));
  if (!(error <= 1e-3)) throw Error(fmt::format("{} is off by {:.1e}, so it is not timed", name, error));
  return error;
}

class Sweep {
 public:
  explicit Sweep(const Settings& settings) : settings_(settings), testbed_(settings) {}

  void run() {
    sweep();
    if (testbed_.turn_to_interpreter()) sweep();
    if (settings_.json) print_json(testbed_, settings_.problem, measurements_);
  }

 private:
  void sweep() {
    const auto or_else = []<class T>(const std::vector<T>& given, const std::vector<T>& usual) {
      return given.empty() ? usual : given;
    };
    if (!settings_.json) print_heading(testbed_);
    for (const Recipe recipe : or_else(settings_.recipes, {Recipe::standard, Recipe::paper})) {
      for (const int dim : or_else(settings_.dims, {1, 5, 100})) {
        const Problem problem = Problem::load(settings_.problem, {.dim = dim});
        for (const int replicas :
             or_else(settings_.replicas, testbed_.gpu() ? std::vector{1, 25, 200} : std::vector{1})) {
          measure(problem, recipe, replicas);
        }
      }
    }
  }

  void measure(const Problem& problem, Recipe recipe, int replicas) {
    std::vector<int> paths(replicas);
    std::iota(paths.begin(), paths.end(), 0);
    const RecipeBench& parts = recipe == Recipe::paper ? paper_recipe : default_recipe;
    const ShortSolve solve(testbed_.device(), problem, recipe, paths);
    const ShortSolve last_alone(testbed_.checker(), problem, recipe, {replicas - 1});
    const double solve_error = checked("a short solve", solve.answer(replicas - 1), last_alone.answer(0));

    const auto [width, batch] = parts.sizes(solve.plan);
    const Measurement row{
        .recipe = recipe, .dim = problem.dim(), .replicas = replicas, .width = width, .batch = batch};

    if (!settings_.iteration_only) {
      const std::vector<Workload> kernels = parts.kernels(testbed_.device(), solve);
      const std::vector<Workload> twins = parts.kernels(testbed_.checker(), solve);
      std::vector<double> errors(kernels.size());
      for (std::size_t i = 0; i < kernels.size(); ++i)
        errors[i] = checked(kernels[i].name, kernels[i].result(), twins[i].result());
      for (std::size_t i = 0; i < kernels.size(); ++i) time(row, kernels[i], errors[i]);
    }
    time(row, parts.iteration(testbed_.device(), solve, testbed_.simulated()), solve_error);
    if (settings_.iteration_only || testbed_.gpu() || replicas > 1) return;
    const auto [point, wanted] = point_workload(problem, recipe, settings_.threads, testbed_.checker());
    time(row, point, checked(point.name, point.result(), wanted));
  }

  void time(Measurement row, const Workload& work, double error) {
    row.name = work.name;
    row.form = testbed_.form();
    row.flops = work.flops;
    row.bytes = work.bytes;
    row.error = error;
    row.timing = testbed_.time(work.run);
    if (row.timing) row.timing->seconds /= work.calls;
    measurements_.push_back(std::move(row));
    if (!settings_.json) print_row(testbed_, measurements_.back());
  }

  const Settings& settings_;
  Testbed testbed_;
  std::vector<Measurement> measurements_;
};

}  // namespace
}  // namespace cuspde::bench

int main(int count, char** words) try {
  const cuspde::bench::Settings settings = cuspde::bench::read_settings({words, words + count});
  if (settings.help) {
    fmt::print("{}", cuspde::bench::usage);
  } else {
    cuspde::bench::Sweep(settings).run();
  }
  return 0;
} catch (const std::exception& error) {
  fmt::print(stderr, "cuspde-bench: {}\n", error.what());
  return dynamic_cast<const cuspde::InputError*>(&error) != nullptr ? 2 : 1;
}
