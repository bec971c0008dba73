#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/solution.hpp>

#include "host/library/evaluation.hpp"
#include "host/library/job.hpp"
#include "host/library/sample_statistics.hpp"
#include "host/solver/result/warnings.hpp"
#include "host/storage/solution_file.hpp"

namespace cuspde {
namespace {

void check_index(const char* name, int index, int count) {
  if (count == 0) throw InputError("only rank 0 of a cluster holds the solution");
  if (index < 0 || index >= count) {
    throw InputError(
        fmt::format("there is no {0} {1}: this solution's {0}s are 0 to {2}", name, index, count - 1));
  }
}

Evaluations::Slice slice_of(const Solution& solution, int path, double t, std::span<const double> points) {
  check_index("path", path, solution.paths());
  if (!(t >= 0 && t <= solution.problem().horizon())) {
    throw InputError(
        fmt::format("the time {} is outside the problem's [0, {}]", t, solution.problem().horizon()));
  }
  if (!std::ranges::all_of(points, [](double value) { return std::isfinite(value); })) {
    throw InputError("a point has a coordinate that is not finite");
  }
  return {path, t};
}

std::vector<double> whole_point(const Problem& problem, std::span<const double> x) {
  if (x.size() != 1 && std::cmp_not_equal(x.size(), problem.dim())) {
    throw InputError(fmt::format("a point has {} coordinates; give {}, or one number for all of them",
                                 x.size(), problem.dim()));
  }
  return x.size() == 1 ? std::vector(problem.dim(), x[0]) : std::vector(x.begin(), x.end());
}

std::vector<double> first_times(const Results& results) {
  const Plan& plan = results.job.plans.front();
  return results.replicas.empty() ? plan.times : times_of(results.replicas.front().steps);
}

}  // namespace

struct Solution::State {
  explicit State(Results finished) : results(std::move(finished)) {}

  [[nodiscard]] Evaluation read(const Solution& solution, int path, double t, std::span<const double> x,
                                const Query& query) const {
    const Evaluations::Slice slice = slice_of(solution, path, t, x);
    const std::vector<double> point = whole_point(solution.problem(), x);
    solution.problem().check_point(t, point);
    return std::move(evaluations.read(slice, point, query).front());
  }

  Results results;
  Evaluations evaluations{results};
};

Solution::Solution(Results results) : state_(std::make_shared<State>(std::move(results))) {}

Solution Solution::load(const std::filesystem::path& file) { return Solution(read_solution(file)); }

void Solution::save(const std::filesystem::path& file) const {
  check_index("path", 0, paths());
  write_solution(results(), file);
}

std::vector<double> Solution::at(int path, double t, std::span<const double> x) const {
  return state_->read(*this, path, t, x, {}).value.u;
}

std::vector<double> Solution::z_at(int path, double t, std::span<const double> x) const {
  return state_->read(*this, path, t, x, {.z = true}).z;
}

std::vector<double> Solution::gradient_at(int path, double t, std::span<const double> x) const {
  return state_->read(*this, path, t, x, {.gradient = true}).gradient;
}

Value Solution::evaluate(int path, double t, std::span<const double> x) const {
  return evaluate_many(path, t, whole_point(problem(), x)).front().value;
}

std::vector<Evaluation> Solution::evaluate_many(int path, double t, std::span<const double> points,
                                                const Query& query) const {
  const Evaluations::Slice slice = slice_of(*this, path, t, points);
  if (points.size() % problem().dim() != 0) {
    throw InputError(fmt::format("{} numbers are no whole count of points with {} coordinates", points.size(),
                                 problem().dim()));
  }
  check_query(problem(), query);
  for (std::size_t first = 0; first < points.size(); first += problem().dim())
    problem().check_point(t, points.subspan(first, problem().dim()));
  return state_->evaluations.evaluate(slice, points, query);
}

Statistics statistics_of(const std::vector<std::vector<double>>& paths, std::span<const double> levels) {
  const auto differs = [&](const std::vector<double>& path) { return path.size() != paths.front().size(); };
  if (paths.empty() || std::ranges::any_of(paths, differs)) {
    throw InputError("statistics need at least one path, and as many values on each");
  }
  Statistics statistics{.mean = mean_of(paths), .std = deviation_of(paths), .quantiles{}};
  for (const double level : levels) {
    if (!(level >= 0 && level <= 1)) {
      throw InputError(fmt::format("a quantile's level must be from 0 to 1, not {}", level));
    }
    statistics.quantiles.push_back(quantile_of(paths, level));
  }
  if (paths.size() > 1) statistics.standard_errors = standard_errors_of(paths, statistics, levels);
  return statistics;
}

Statistics Solution::statistics(double t, std::span<const double> x, std::span<const double> levels) const {
  Samples samples{at(0, t, x)};
  for (int path = 1; path < paths(); ++path) samples.push_back(at(path, t, x));
  return statistics_of(samples, levels);
}

std::vector<Training> Solution::training(int path, int run) const {
  check_index("path", path, paths());
  check_index("run", run, runs());
  std::vector<Training> history;
  for (const SharedRecord& step : results().runs_of(0, path)[run].steps) {
    history.push_back(
        {.t = step->number("start"), .iterations = step->count("iterations"), .loss = step->number("loss")});
  }
  std::ranges::reverse(history);
  return history;
}

const NoisePath& Solution::noise(int path) const {
  check_index("path", path, paths());
  return results().noise[path];
}

std::optional<double> Solution::accuracy() const { return accuracy_of(results().replicas_of(0)); }
const Results& Solution::results() const { return state_->results; }
const std::vector<std::string>& Solution::warnings() const { return results().warnings; }
const Problem& Solution::problem() const { return results().job.plans.front().problem; }
int Solution::paths() const { return results().job.paths; }
int Solution::runs() const { return results().job.runs; }
int Solution::steps() const { return static_cast<int>(first_times(results()).size()) - 1; }
std::vector<double> Solution::grid() const { return reordered(problem(), first_times(results())); }
std::uint64_t Solution::seed() const { return results().job.plans.front().seed; }
Recipe Solution::recipe() const { return results().job.plans.front().recipe; }
Predictor Solution::predictor() const { return results().job.plans.front().predictor; }
Backend Solution::backend() const { return results().backend; }
const std::string& Solution::fallback() const { return results().fallback; }

}  // namespace cuspde
