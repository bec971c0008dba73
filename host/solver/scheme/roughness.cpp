#include "host/solver/scheme/roughness.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "host/formula/derivative.hpp"
#include "host/formula/evaluator.hpp"
#include "host/solver/host_random.hpp"
#include "host/solver/scheme/dynamics.hpp"

namespace cuspde {
namespace {

constexpr int scouts = 16;
/// The sub-steps that each takes at most. Roughness that comes later is left to the measurement.
constexpr int longest_walk = 256;

struct Step {
  explicit Step(const Model& model)
      : x(model.x),
        interval{model.t, model.t, variable("dt")},
        normals(variable("normals", 3 * x.length())),
        w{part(0), part(1), part(2)} {}

  [[nodiscard]] Expr part(int index) const {
    return operation(Op::sqrt, {interval.dt}) * slice(normals, index * x.length(), x.length());
  }

  Expr x;
  Interval interval;
  Expr normals;
  Increments w;
};

/// Walks the scouts. `results` begins with the next X, and `visit` gets X and the results, and may end a
/// walk.
template <class Visit>
void walk(const Problem& problem, const Step& step, const std::vector<Expr>& results,
          std::span<const double> times, int substeps, Visit visit) {
  const Evaluator evaluate(results, {step.x, step.interval.start, step.interval.dt, step.normals});
  HostRandom random({});
  std::vector<double> normals(step.normals.length());
  const std::int64_t count = std::min<std::int64_t>((std::ssize(times) - 1) * substeps, longest_walk);
  for (int scout = 0; scout < scouts; ++scout) {
    std::vector<double> x = problem.low();
    for (std::size_t j = 0; j < x.size(); ++j) x[j] = std::lerp(x[j], problem.high()[j], random.uniform());
    for (int n = 0; n < count; ++n) {
      const double span = (times[n / substeps + 1] - times[n / substeps]) / substeps;
      const double t = times[n / substeps] + (n % substeps + 0.5) * span;
      const double dt = std::abs(span);
      std::ranges::generate(normals, [&] { return random.normal(); });
      const std::vector<double> values = evaluate({x, {&t, 1}, {&dt, 1}, normals});
      if (!visit(x, values)) break;
      std::copy_n(values.begin(), x.size(), x.begin());
    }
  }
}

}  // namespace

double roughness(const Problem& problem, const Model& model, std::span<const double> times, int substeps) {
  const Step step(model);
  const int d = problem.dim();
  const Expr first_order = euler_step(model, step.interval, step.x, step.w.dW);
  std::vector<double> corrections(d);
  std::vector<double> moves(d);
  bool overflows = false;
  walk(problem, step, {broadcast(corrected_step(model, step.interval, step.x, step.w), d), first_order},
       times, substeps, [&](const std::vector<double>& x, const std::vector<double>& next) {
         if (std::ranges::any_of(next, [](double value) { return std::isnan(value); })) return false;
         overflows =
             overflows || std::ranges::any_of(next, [](double value) { return std::abs(value) > 1e30; });
         for (int j = 0; j < d; ++j) {
           corrections[j] += std::pow(next[j] - next[d + j], 2);
           moves[j] += std::pow(next[d + j] - x[j], 2);
         }
         return !overflows;
       });
  if (overflows) return std::numeric_limits<double>::infinity();
  double worst = 0;
  for (int j = 0; j < d; ++j) {
    if (moves[j] > 0) worst = std::max(worst, std::sqrt(corrections[j] / moves[j]));
  }
  return worst;
}

double jumps_in_substep(const Problem& problem, std::span<const double> times, int substeps) {
  const Model& model = problem.model();
  if (!model.jumps) return 0;
  const Step step(model);
  const Expr rings = operation(Op::largest, {model.jumps->rate}) * step.interval.dt;
  double total = 0;
  double count = 0;
  walk(problem, step, {euler_step(model, step.interval, step.x, step.w.dW), rings}, times, substeps,
       [&](const std::vector<double>& /*x*/, const std::vector<double>& values) {
         if (!std::isfinite(values.back())) return false;
         total += values.back();
         return ++count > 0;
       });
  return count > 0 ? total / count : 0;
}

double drift_stiffness(const Problem& problem, std::span<const double> times, int substeps) {
  const Model& model = problem.model();
  const Step step(model);
  const Expr along = variable("along", problem.dim());
  const Expr turned = substitute(gradient(dot(along, model.drift), model.x), {{along, model.drift}});
  const Expr rate = -dot(turned, model.drift) / dot(model.drift, model.drift) * step.interval.dt;
  double worst = 0;
  walk(problem, step, {euler_step(model, step.interval, step.x, step.w.dW), rate}, times, substeps,
       [&](const std::vector<double>& /*x*/, const std::vector<double>& values) {
         // Once a path is unstable, its later rates say nothing about the problem.
         if (std::isfinite(values.back())) worst = std::max(worst, values.back());
         return !(values.back() > 2);
       });
  return worst;
}

}  // namespace cuspde
