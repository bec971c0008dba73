#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <mutex>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/solution.hpp>

#include "host/library/check.hpp"
#include "host/library/job.hpp"
#include "host/library/sample_statistics.hpp"
#include "host/solver/field.hpp"
#include "host/storage/solution_file.hpp"

namespace cuspde {
namespace {

/// A checked time and point on one path.
struct Place {
  int path = 0;
  double t = 0;
  std::vector<double> x;
};

/// u or z from each run.
struct Reading {
  Samples runs;
  bool outside = false;
};

bool all_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

void check_index(const char* name, int index, int count) {
  if (count == 0) throw InputError("only rank 0 of a cluster holds the solution");
  if (index < 0 || index >= count) {
    throw InputError(
        fmt::format("there is no {0} {1}: this solution's {0}s are 0 to {2}", name, index, count - 1));
  }
}

Place place_in(const Solution& solution, int path, double t, std::span<const double> x) {
  const Problem& problem = solution.problem();
  check_index("path", path, solution.paths());
  if (!(t >= 0 && t <= problem.horizon())) {
    throw InputError(fmt::format("the time {} is outside the problem's [0, {}]", t, problem.horizon()));
  }
  if (x.size() != 1 && std::cmp_not_equal(x.size(), problem.dim())) {
    throw InputError(fmt::format("a point has {} coordinates; give {}, or one number for all of them",
                                 x.size(), problem.dim()));
  }
  if (!all_finite(x)) throw InputError("a point has a coordinate that is not finite");
  return {path, t, x.size() == 1 ? std::vector(problem.dim(), x[0]) : std::vector(x.begin(), x.end())};
}

/// B accumulated between t and the data's time.
std::vector<double> noise_since_data(const Problem& problem, const NoisePath& noise, double t) {
  std::vector<double> later = noise.at(problem.is_initial() ? t : problem.horizon());
  const std::vector<double> earlier = noise.at(problem.is_initial() ? 0 : t);
  std::ranges::transform(later, earlier, later.begin(), std::minus{});
  return later;
}

/// Fixed points, spread through the region: a Weyl sequence with a step of its own for each coordinate.
Samples probes_of(const Problem& problem) {
  constexpr int count = 8;
  Samples probes(count, problem.low());
  for (int probe = 0; probe < count; ++probe) {
    for (int i = 0; i < problem.dim(); ++i) {
      const double fraction = std::fmod((probe + 1) * std::sqrt(4.0 * i + 2), 1.0);
      probes[probe][i] = std::lerp(problem.low()[i], problem.high()[i], fraction);
    }
  }
  return probes;
}

}  // namespace

struct Solution::State {
  explicit State(Results finished) : results(std::move(finished)) {
    for (const Plan& plan : results.job.plans) readers.emplace_back(plan);
  }

  [[nodiscard]] Reading read(const Place& place, std::vector<double> FieldValue::* part,
                             std::size_t plan = 0) const {
    Reading reading;
    for (const Replica& replica : results.runs_of(plan, place.path)) {
      FieldValue value = readers[plan].at(replica, place.t, place.x);
      if (!all_finite(value.*part)) {
        throw SolveError(fmt::format(
            "{} is not finite at t = {}, x[0] = {}: {}", part == &FieldValue::u ? "u" : "z", place.t,
            place.x[0],
            value.outside ? "the point is far outside the sampled region; widen [region] and solve again"
                          : "check that the problem's formulas are defined there"));
      }
      reading.outside = reading.outside || value.outside;
      reading.runs.push_back(std::move(value.*part));
    }
    return reading;
  }

  [[nodiscard]] std::vector<double> u(const Place& place, std::size_t plan = 0) const {
    return mean_of(read(place, &FieldValue::u, plan).runs);
  }

  void add_exact(const Place& place, Value& value) const {
    const Problem& problem = results.job.plans.front().problem;
    value.exact =
        problem.exact(place.t, place.x, noise_since_data(problem, results.noise[place.path], place.t));
    if (value.exact && !all_finite(*value.exact)) {
      value.exact.reset();
      value.warnings.emplace_back("the problem's `exact` formula is not finite there, so it is left out");
    }
  }

  /// The typical difference and size of each component, on the place's path and at its time.
  [[nodiscard]] std::vector<Comparison> typical(const Place& place) const {
    const std::scoped_lock lock(mutex);
    if (const auto kept = last_typical.find(place.path);
        kept != last_typical.end() && kept->second.first == place.t) {
      return kept->second.second;
    }
    const Problem& problem = results.job.plans.front().problem;
    std::vector<Comparison> comparisons(problem.components());
    const Samples probes = probes_of(problem);
    const double weight = 1 / std::sqrt(static_cast<double>(probes.size()));
    for (const std::vector<double>& x : probes) {
      const std::vector<double> first = u({place.path, place.t, x});
      const std::vector<double> second = u({place.path, place.t, x}, 1);
      for (std::size_t j = 0; j < comparisons.size(); ++j) {
        Comparison& c = comparisons[j];
        c.typical_difference = std::hypot(c.typical_difference, weight * (first[j] - second[j]));
        c.typical_size = std::hypot(c.typical_size, weight * first[j]);
      }
    }
    last_typical[place.path] = {place.t, comparisons};
    return comparisons;
  }

  void add_error(const Place& place, Value& value) const {
    const std::vector<double> check = u(place, 1);
    std::vector<Comparison> comparisons = typical(place);
    value.error.emplace();
    bool large = false;
    for (std::size_t j = 0; j < comparisons.size(); ++j) {
      comparisons[j].u = value.u[j];
      comparisons[j].check = check[j];
      const Estimate estimate = estimate_error(comparisons[j]);
      value.error->push_back(estimate.error);
      large = large || estimate.large;
    }
    if (large) {
      value.warnings.emplace_back(
          "the check estimates a large error there; raise --steps or --runs, and --iterations if you set it");
    }
  }

  Results results;
  /// One for each plan.
  std::vector<FieldReader> readers;
  /// For each path, the last time that `typical` was asked for, and its result: most points share a time.
  mutable std::map<int, std::pair<double, std::vector<Comparison>>> last_typical;
  mutable std::mutex mutex;
};

Solution::Solution(Results results) : state_(std::make_shared<State>(std::move(results))) {}

Solution Solution::load(const std::filesystem::path& file) { return Solution(read_solution(file)); }

void Solution::save(const std::filesystem::path& file) const {
  check_index("path", 0, paths());
  write_solution(results(), file);
}

std::vector<double> Solution::at(int path, double t, std::span<const double> x) const {
  return state_->u(place_in(*this, path, t, x));
}

std::vector<double> Solution::z_at(int path, double t, std::span<const double> x) const {
  return mean_of(state_->read(place_in(*this, path, t, x), &FieldValue::z).runs);
}

Value Solution::evaluate(int path, double t, std::span<const double> x) const {
  const Place place = place_in(*this, path, t, x);
  const Reading reading = state_->read(place, &FieldValue::u);
  Value value{.u = mean_of(reading.runs), .std = deviation_of(reading.runs), .exact{}, .error{}, .warnings{}};
  if (reading.outside) {
    value.warnings.emplace_back(
        "this is outside the sampled region, where the networks only extrapolate; widen [region] to cover "
        "it");
  }
  state_->add_exact(place, value);
  if (state_->readers.size() > 1) state_->add_error(place, value);
  return value;
}

Statistics Solution::statistics(double t, std::span<const double> x, std::span<const double> levels) const {
  Samples samples{at(0, t, x)};
  for (int path = 1; path < paths(); ++path) samples.push_back(at(path, t, x));
  Statistics statistics{.mean = mean_of(samples), .std = deviation_of(samples), .quantiles{}};
  for (const double level : levels) {
    if (!(level >= 0 && level <= 1)) {
      throw InputError(fmt::format("a quantile's level must be from 0 to 1, not {}", level));
    }
    statistics.quantiles.push_back(quantile_of(samples, level));
  }
  return statistics;
}

std::vector<Training> Solution::training(int path, int run) const {
  check_index("path", path, paths());
  check_index("run", run, runs());
  const Plan& plan = results().job.plans.front();
  std::vector<Training> history;
  for (int step = steps() - 1; step >= 0; --step) {
    const TrainingSummary summary = training_summary(plan, results().runs_of(0, path)[run].steps[step]);
    history.push_back({.t = plan.times[step], .iterations = summary.iterations, .loss = summary.loss});
  }
  return history;
}

const NoisePath& Solution::noise(int path) const {
  check_index("path", path, paths());
  return results().noise[path];
}

const Results& Solution::results() const { return state_->results; }
const std::vector<std::string>& Solution::warnings() const { return results().warnings; }
const Problem& Solution::problem() const { return results().job.plans.front().problem; }
int Solution::paths() const { return results().job.paths; }
int Solution::runs() const { return results().job.runs; }
int Solution::steps() const { return results().job.plans.front().steps(); }
std::vector<double> Solution::grid() const { return grid_of(results().job.plans.front()); }
std::uint64_t Solution::seed() const { return results().job.plans.front().seed; }
Recipe Solution::recipe() const { return results().job.plans.front().recipe; }
Predictor Solution::predictor() const { return results().job.plans.front().predictor; }
Backend Solution::backend() const { return results().backend; }
const std::string& Solution::fallback() const { return results().fallback; }

}  // namespace cuspde
