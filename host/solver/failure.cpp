#include "host/solver/failure.hpp"

#include <fmt/format.h>

#include <cmath>
#include <limits>
#include <string>

#include "host/formula/evaluator.hpp"

namespace cuspde {
namespace {

std::string explain(const Plan& plan, int step, Term term) {
  const char* const domain =
      "Check that its formula is defined wherever the paths of X go (for instance sqrt(max(x, 0)) for "
      "sqrt(x))";
  switch (term) {
    case Term::drift:
      return fmt::format("the drift is not finite. {}, or use more --steps if it is stiff.", domain);
    case Term::diffusion: return fmt::format("the diffusion is not finite. {}, or use more --steps.", domain);
    case Term::later_u:
      if (step + 1 < plan.steps()) break;
      return fmt::format("the {} data is not finite. {}, and that it stays below 1e38.",
                         plan.problem.is_initial() ? "initial" : "terminal", domain);
    case Term::noise:
      return fmt::format("the noise term is not finite. {}. If u grows very fast, use more --steps.", domain);
    case Term::driver:
      return fmt::format(
          "the driver is not finite. {}. If u grew without bound, either the solution blows up, and needs a "
          "shorter "
          "horizon, or the driver is too stiff for the grid, and needs more --steps.",
          domain);
    case Term::training: break;
  }
  return "the training on the driver's residual gave a value that is not finite. The solution may blow up, "
         "the driver "
         "may be undefined at the networks' u or z, or it may be too stiff for the grid: try more --steps.";
}

}  // namespace

SolveError failure(const Plan& plan, int step, Term term) {
  const bool trained = term == Term::training || (term >= Term::later_u && step + 1 < plan.steps());
  const char* const budget =
      trained && plan.iterations
          ? " Too short a training can also cause this: raise --iterations, or leave it out."
          : "";
  return SolveError{fmt::format("at step {} of {} (t = {:.6g} to {:.6g}), {}{}", plan.steps() - step,
                                plan.steps(), plan.times[step + 1], plan.times[step],
                                explain(plan, step, term), budget)};
}

SolveError path_failure(const Scheme& scheme, int step, ConstFloats states) {
  // Each term at the finite states, and one step of the other away, which is where the next step looks.
  const Model& model = scheme.model;
  const Expr dt = std::abs(scheme.plan.times[step + 1] - scheme.plan.times[step]);
  const Expr t = scheme.plan.times[step];
  const Expr dW = operation(Op::sqrt, {dt});
  const auto size = [](const Expr& vector) { return sum(operation(Op::abs, {vector})); };
  const Expr drift = dt * drift_at(model, t, scheme.x);
  const Expr noise = diffusion_at(model, t, scheme.x, dW);
  const Evaluator sizes({size(drift), size(noise),
                         size(diffusion_at(model, t, scheme.x + drift + noise, dW)) +
                             size(diffusion_at(model, t, scheme.x + drift - noise, dW))},
                        {scheme.x});
  Term term = Term::drift;
  std::vector<double> x(states.rows);
  for (int replica = 0; replica < states.replicas; ++replica) {
    for (int s = 0; s < states.samples; ++s) {
      for (int j = 0; j < states.rows; ++j) x[j] = states.row(replica, j)[s];
      const std::vector<double> values = sizes({x});
      const auto overflows = [&](int index) { return !(values[index] < std::numeric_limits<float>::max()); };
      if (overflows(0)) return failure(scheme.plan, step, Term::drift);
      if (overflows(1) || (overflows(2) && values[1] > values[0])) term = Term::diffusion;
    }
  }
  return failure(scheme.plan, step, term);
}

}  // namespace cuspde
