#include "host/solver/failure.hpp"

#include <fmt/core.h>

#include <cmath>
#include <limits>

#include "host/formula/evaluator.hpp"
#include "host/solver/scheme/dynamics.hpp"
#include "host/solver/scheme/roughness.hpp"

namespace cuspde {
namespace {

std::string explain(const Plan& plan, bool at_data, Term term) {
  const char* const domain =
      "Check that its formula is defined wherever the paths of X go (for instance sqrt(max(x, 0)) for "
      "sqrt(x))";
  switch (term) {
    case Term::drift: return fmt::format("the drift is not finite. {}.", domain);
    case Term::diffusion: return fmt::format("the diffusion is not finite. {}, or use more --steps.", domain);
    case Term::later_u:
      if (!at_data) break;
      return fmt::format("the {} data is not finite. {}, and that it stays below 1e38.",
                         plan.problem.is_initial() ? "initial" : "terminal", domain);
    case Term::noise:
      return fmt::format("the noise term is not finite. {}. If u grows very fast, use more --steps.", domain);
    case Term::driver:
      return fmt::format(
          "the driver is not finite. {}. If u grew without bound, either the solution blows up, and needs a "
          "shorter horizon, or the driver is too stiff for the grid, and needs more --steps.",
          domain);
    case Term::training: break;
  }
  return "the training on the driver's residual gave a value that is not finite. The solution may blow up, "
         "the driver may be undefined at the networks' u or z, or it may be too stiff for the grid: try more "
         "--steps.";
}

/// The parts whose faults show in one of the terms above.
std::string other_causes(const Model& model) {
  std::string causes;
  if (model.obstacle) causes += " The obstacle must be finite there too.";
  if (model.boundary) causes += " The boundary's formulas must be finite near it, on both sides.";
  if (model.jumps) causes += " The jumps' size must be finite, and their rate not negative.";
  if (!model.averages.empty()) causes += " The averages' formulas must be finite at their points.";
  if (model.transport && !model.stratonovich)
    causes += " The equation is ill-posed if the paths go where the transport noise outweighs the diffusion.";
  return causes;
}

}  // namespace

StepFailure failure(const Plan& plan, const Effort& effort, int step, Term term) {
  if (const double stiffness = drift_stiffness(plan.problem, effort.times, effort.substeps(0));
      stiffness > 2) {
    return {fmt::format("the drift is too stiff for the grid: its rate times X's step reaches {:.2g}, so the "
                        "paths of X grow without bound. Use at least {:.0f} --steps.",
                        stiffness, std::ceil(stiffness * effort.steps())),
            false};
  }
  const bool at_data = step + 1 == effort.steps();
  const bool trained = term == Term::training || (term >= Term::later_u && !at_data);
  const char* const budget =
      trained && plan.iterations
          ? " Too short a training can also cause this: raise --iterations, or leave it out."
          : "";
  return {fmt::format("at step {} of {} (t = {:.6g} to {:.6g}), {}{}{}", effort.steps() - step,
                      effort.steps(), effort.times[step + 1], effort.times[step],
                      explain(plan, at_data, term), other_causes(plan.problem.model()), budget),
          trained || term == Term::driver};
}

StepFailure path_failure(const Plan& plan, const Effort& effort, int step, ConstFloats states) {
  // Each term at the finite states, and one step of the other away, which is where the next step looks.
  const Model& model = plan.problem.model();
  const Expr dt = effort.segment(step).length();
  const Expr t = effort.segment(step).inner_start();
  const Expr dW = operation(Op::sqrt, {dt});
  const auto size = [](const Expr& vector) { return sum(operation(Op::abs, {vector})); };
  const Expr drift = dt * drift_at(model, t, model.x);
  const Expr noise = diffusion_at(model, t, model.x, dW);
  const Evaluator sizes({size(drift), size(noise),
                         size(diffusion_at(model, t, model.x + drift + noise, dW)) +
                             size(diffusion_at(model, t, model.x + drift - noise, dW))},
                        {model.x});

  Term term = model.drift.is(0) ? Term::diffusion : Term::drift;
  std::vector<double> x(model.x.length());
  for (int replica = 0; replica < states.replicas; ++replica) {
    for (int s = 0; s < states.samples; ++s) {
      for (int j = 0; j < std::ssize(x); ++j) x[j] = states.row(replica, j)[s];
      const std::vector<double> values = sizes({x});
      const auto overflows = [&](int index) { return !(values[index] < std::numeric_limits<float>::max()); };
      if (overflows(0)) return failure(plan, effort, step, Term::drift);
      if (overflows(1) || (overflows(2) && values[1] > values[0])) term = Term::diffusion;
    }
  }
  return failure(plan, effort, step, term);
}

}  // namespace cuspde
