#include "host/library/evaluation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <cmath>
#include <future>

#include <cuspde/errors.hpp>

#include "host/library/placement.hpp"
#include "host/library/progress_meter.hpp"
#include "host/library/resources.hpp"
#include "host/library/sample_statistics.hpp"
#include "host/solver/simulation/refinement.hpp"
#include "host/solver/training/budget.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// Fewer points do not repay a thread's start.
constexpr std::size_t points_for_a_thread = 2048;

bool is_finite(std::span<const double> values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

/// B accumulated between t and the data's time.
std::vector<double> noise_since_data(const Problem& problem, const NoisePath& noise, double t) {
  std::vector<double> later = noise.at(problem.is_initial() ? t : problem.horizon());
  const std::vector<double> earlier = noise.at(problem.is_initial() ? 0 : t);
  std::ranges::transform(later, earlier, later.begin(), std::minus{});
  return later;
}

/// Fixed points, spread through the region: a Weyl sequence with a step of its own for each coordinate.
std::vector<double> probes_of(const Problem& problem, int count) {
  std::vector<double> probes;
  for (int probe = 0; probe < count; ++probe) {
    for (int i = 0; i < problem.dim(); ++i) {
      const double fraction = std::fmod((probe + 1) * std::sqrt(4.0 * i + 2), 1.0);
      probes.push_back(std::lerp(problem.low()[i], problem.high()[i], fraction));
    }
  }
  return probes;
}

std::string shortfall(const Refined& refined, const Plan& plan) {
  switch (refined.limit) {
    case Refined::Limit::nonlinearity:
      return fmt::format(
          "the refined interval is wider than the tolerance: the equation is nonlinear, and simulation "
          "cannot remove the square of the networks' error. Solve again with {}",
          plan.recipe == Recipe::paper ? "--recipe default" : "a smaller --tolerance or more --effort");
    case Refined::Limit::duality:
      return "the refined interval is wider than the tolerance, since the bounds from the stopping rule and "
             "from "
             "its dual lie that far apart. Solve again with a smaller --tolerance or more --effort";
    case Refined::Limit::work:
      return "the refined interval is wider than the tolerance, since refining has spent its work; raise "
             "--effort";
    default: return "the paths from this point met a value that is not finite, so it is not refined";
  }
}

/// Calls the progress callback for points, no more often than a solve does.
class PointMeter {
 public:
  PointMeter(const Query& query, std::size_t points)
      : query_(query), progress_{.steps = static_cast<std::int64_t>(points), .activity = "refining"} {}

  void poll() {
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
    if (!query_.progress ||
        std::chrono::duration<double>(seconds - progress_.seconds) < ProgressMeter::interval)
      return;
    progress_.seconds = seconds;
    if (!query_.progress(progress_)) throw Cancelled("refining was cancelled");
  }
  void count() { ++progress_.steps_done; }

 private:
  const Query& query_;
  Progress progress_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace

Evaluations::Evaluations(const Results& results) : results_(results) {
  for (const Plan& plan : results.job.plans) readers_.emplace_back(plan);
}

std::vector<Evaluation> Evaluations::read(Slice slice, std::span<const double> points, const Query& query,
                                          std::size_t plan) const {
  const std::size_t d = problem().dim();
  const std::size_t k = problem().components();
  std::vector<SolutionReader::Values> runs;
  for (const Replica& replica : results_.runs_of(plan, slice.path)) {
    runs.push_back(readers_[plan].read(replica, slice.t, points, query.z || query.gradient));
  }
  std::vector<Evaluation> values(points.size() / d);
  Samples samples(runs.size());
  for (std::size_t n = 0; n < values.size(); ++n) {
    const bool outside = std::ranges::any_of(runs, [&](const auto& run) { return run.outside[n]; });
    const auto mean = [&](const char* name, std::size_t first, std::size_t count) {
      for (std::size_t run = 0; run < runs.size(); ++run) {
        const auto rows = std::span(runs[run].rows).subspan(n * runs[run].stride + first, count);
        samples[run].assign(rows.begin(), rows.end());
        if (is_finite(rows)) continue;
        throw SolveError(fmt::format(
            "{} is not finite at t = {}, x[0] = {}: {}", name, slice.t, points[n * d],
            outside ? "the point is far outside the sampled region; widen [region] and solve again"
                    : "check that the problem's formulas are defined there"));
      }
      return mean_of(samples);
    };
    Value& value = values[n].value;
    value.u = mean("u", 0, k);
    value.std = deviation_of(samples);
    prescriptions_.apply(slice.t, points.subspan(n * d, d), value);
    if (query.gradient) values[n].gradient = mean("the gradient", k, k * d);
    if (query.z) values[n].z = mean("z", k + k * d, k * d);
    if (outside) {
      value.warnings.emplace_back(
          "this is outside the sampled region, where the networks only extrapolate; widen [region] to cover "
          "it");
    }
    if (query.gradient && runs[0].untrained_gradient) {
      value.warnings.emplace_back(
          "this solution learnt z and not the gradient, which is wrong where the region is flat; use --z, or "
          "solve again with --recipe default");
    }
  }
  return values;
}

std::vector<Comparison> Evaluations::typical(Slice slice) const {
  const std::scoped_lock lock(mutex_);
  if (const auto kept = last_typical_.find(slice.path);
      kept != last_typical_.end() && kept->second.first == slice.t) {
    return kept->second.second;
  }
  constexpr int count = 8;
  const std::vector<double> probes = probes_of(problem(), count);
  const std::vector<Evaluation> first = read(slice, probes, {});
  const std::vector<Evaluation> second = read(slice, probes, {}, 1);
  std::vector<Comparison> comparisons(problem().components());
  for (int n = 0; n < count; ++n) {
    for (std::size_t j = 0; j < comparisons.size(); ++j) {
      Comparison& c = comparisons[j];
      c.typical_difference =
          std::hypot(c.typical_difference, (first[n].value.u[j] - second[n].value.u[j]) / std::sqrt(count));
      c.typical_size = std::hypot(c.typical_size, first[n].value.u[j] / std::sqrt(count));
    }
  }
  last_typical_[slice.path] = {slice.t, comparisons};
  return comparisons;
}

void Evaluations::add_errors(Slice slice, std::span<const double> points,
                             std::span<Evaluation> values) const {
  const std::vector<Evaluation> checks = read(slice, points, {}, 1);
  std::vector<Comparison> comparisons = typical(slice);
  for (std::size_t n = 0; n < values.size(); ++n) {
    Value& value = values[n].value;
    value.error.emplace();
    bool large = false;
    for (std::size_t j = 0; j < comparisons.size(); ++j) {
      comparisons[j].u = value.u[j];
      comparisons[j].check = checks[n].value.u[j];
      const Estimate estimate = estimate_error(comparisons[j]);
      value.error->push_back(estimate.error);
      large = large || estimate.large;
    }
    if (large) {
      value.warnings.emplace_back(
          "the check estimates an error of over 1% there; use --refine, or raise --steps and --iterations if "
          "you set them, and otherwise --effort");
    }
  }
}

std::vector<Evaluation> Evaluations::annotated(Slice slice, std::span<const double> points,
                                               const Query& query) const {
  std::vector<Evaluation> values = read(slice, points, query);
  const std::vector<double> noise = noise_since_data(problem(), results_.noise[slice.path], slice.t);
  const std::size_t d = problem().dim();
  for (std::size_t n = 0; n < values.size(); ++n) {
    Value& value = values[n].value;
    value.exact = problem().exact(slice.t, points.subspan(n * d, d), noise);
    if (!value.exact || is_finite(*value.exact)) continue;
    value.exact.reset();
    value.warnings.emplace_back("the problem's `exact` formula is not finite there, so it is left out");
  }
  const bool checked =
      readers_.size() > 1 && std::ranges::none_of(results_.runs_of(1, slice.path), &Replica::failed);
  if (checked && !query.refine) add_errors(slice, points, values);
  return values;
}

void Evaluations::refine(Slice slice, std::span<const double> points, const Query& query,
                         std::span<Evaluation> values) const {
  const Plan& plan = results_.job.plans.front();
  constexpr int probes = 256;
  double size = 0;
  for (const Evaluation& probe : read(slice, probes_of(problem(), probes), {})) {
    for (const double u : probe.value.u)
      size = std::hypot(size, u / std::sqrt(probes * problem().components()));
  }
  const double tolerance = query.tolerance.value_or(tolerance_of(plan));
  const Refiner::Goal goal{tolerance * size,
                           query.effort * tuning.refining_work * std::max(tuning.tolerance / tolerance, 1.0)};

  RefiningDevices devices(query);
  Refiner refiner(std::bind_front(&RefiningDevices::for_work, &devices), plan,
                  results_.runs_of(0, slice.path)[0], slice.t);
  PointMeter meter(query, values.size());
  const std::size_t d = problem().dim();
  for (std::size_t n = 0; n < values.size(); ++n, meter.count()) {
    const Refined refined = refiner.refine(points.subspan(n * d, d), goal, [&] { meter.poll(); });
    Value& value = values[n].value;
    if (refined.limit != Refined::Limit::none) value.warnings.push_back(shortfall(refined, plan));
    if (refined.limit == Refined::Limit::overflow) continue;
    if (!refined.u.empty()) value.u = refined.u;
    prescriptions_.apply(slice.t, points.subspan(n * d, d), value);
    value.error = refined.error;
  }
  devices.tell();
}

std::vector<Evaluation> Evaluations::evaluate(Slice slice, std::span<const double> points,
                                              const Query& query) const {
  const std::size_t d = problem().dim();
  const std::size_t count = points.size() / d;
  std::size_t parts = count / points_for_a_thread;
  parts = parts > 1 ? std::min<std::size_t>(parts, query.threads ? *query.threads : usable_cores()) : 1;
  const auto part = [&](std::size_t index) {
    const std::size_t first = count * index / parts;
    return annotated(slice, points.subspan(first * d, (count * (index + 1) / parts - first) * d), query);
  };
  std::vector<std::future<std::vector<Evaluation>>> others;
  for (std::size_t index = 1; index < parts; ++index) others.push_back(std::async(part, index));
  std::vector<Evaluation> values = part(0);
  for (auto& other : others) std::ranges::move(other.get(), std::back_inserter(values));
  if (query.refine && count > 0) refine(slice, points, query, values);
  return values;
}

}  // namespace cuspde
