#include "host/solver/result/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "host/solver/recipe.hpp"
#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

/// The root mean square of a figure of the verdicts, each weighted by its replica's size.
double pooled(std::span<const Replica> replicas, const char* figure) {
  double errors = 0;
  double sizes = 0;
  double worst = 0;
  for (const Replica& replica : replicas) {
    const double size = replica.verdict->number("size");
    errors = std::hypot(errors, size * replica.verdict->number(figure));
    sizes = std::hypot(sizes, size);
    if (size == 0) worst = std::max(worst, replica.verdict->number(figure));
  }
  return sizes > 0 && worst < 1 ? errors / sizes : worst;
}

/// Whether the data varies with x, and yet was the same at every sample.
bool data_is_unseen(const Plan& plan, const Replica& replica) {
  const Model& model = plan.problem.model();
  const Record& first = *replica.steps.back();
  return first.number("flat_data") != 0 && depends_on(concat(model.data), model.x) && !model.diffusion.is(0);
}

/// Float32's resolution of X, against the width of its samples.
bool loses_steps_to_rounding(const Replica& replica) {
  const Numbers& last = replica.steps.back()->numbers;
  for (std::size_t i = 0; i < last.at("x_low").size(); ++i) {
    const double width = last.at("x_high")[i] - last.at("x_low")[i];
    if (width > 0 && std::numeric_limits<float>::epsilon() * std::abs(last.at("x_high")[i]) > 2e-4 * width)
      return true;
  }
  return false;
}

std::string cause_and_remedy(const Plan& plan, std::span<const Replica> replicas) {
  const double fit = pooled(replicas, "error_of_fit");
  const double steps = pooled(replicas, "error_of_steps");
  const double substeps = pooled(replicas, "error_of_substeps");
  const bool adapts = parts_of(plan.recipe).adapts;
  const char* const more_work = plan.iterations ? "Raise --iterations, or leave it out." : "Raise --effort.";
  if (std::ranges::all_of(replicas,
                          [](const Replica& one) { return one.verdict->number("vanishes") != 0; })) {
    return fmt::format(
        "But u is next to 0 in the region, and is within {:.1g} of the truth. Widen the region "
        "for an error that is relative to something.",
        pooled(replicas, "accuracy") * replicas[0].verdict->number("size"));
  }
  if (plan.predictor == Predictor::euler && adapts && !concat(plan.problem.model().noise).is(0)) {
    return "Euler's predictor has only order 1/2 in the time step. Use --predictor flow.";
  }
  if (steps >= std::max(fit, substeps) && steps > 0) {
    return fmt::format(
        "Most of it comes from the time step, which is too long for the driver or the noise. {}",
        plan.fixed_grid ? "Use more --steps." : more_work);
  }
  if (!adapts) return "The paper's recipe does not work towards a tolerance. Use --recipe default.";
  if (substeps > fit)
    return fmt::format("Most of it comes from the steps of X, whose paths are rough. {}", more_work);
  return fmt::format("Most of it comes from the networks' fit. {} --refine corrects single points.",
                     plan.width && !plan.iterations ? "Raise --width, or leave it out." : more_work);
}

std::string percent(double share) {
  return share < 0.995 ? fmt::format("{:.2g}%", 100 * share) : "100% or more";
}

}  // namespace

std::optional<double> accuracy_of(std::span<const Replica> replicas) {
  const auto is_measured = [](const Replica& replica) {
    return replica.verdict && replica.verdict->numbers.contains("accuracy");
  };
  if (replicas.empty() || !std::ranges::all_of(replicas, is_measured)) return std::nullopt;
  return pooled(replicas, "accuracy");
}

std::vector<std::string> warnings_about(const Plan& plan, std::span<const Replica> replicas) {
  std::vector<std::string> warnings;
  const double limit = std::min(plan.tolerance.value_or(tuning.always_warned), tuning.always_warned);
  if (const double accuracy = accuracy_of(replicas).value_or(0); accuracy > limit) {
    warnings.push_back(fmt::format("the measured error is {} of u's size, which is above {}{}. {}",
                                   percent(accuracy), limit == plan.tolerance ? "the tolerance of " : "",
                                   percent(limit), cause_and_remedy(plan, replicas)));
  }
  // Paths cannot measure these two, since they suffer from them too.
  if (std::ranges::any_of(replicas, [&](const Replica& replica) { return data_is_unseen(plan, replica); })) {
    warnings.emplace_back(
        "the data was the same wherever the paths of X ended, so the answer rests on rare paths, and "
        "`accuracy` does not cover them. Widen the region towards the part of the data that matters.");
  }
  if (std::ranges::any_of(replicas, loses_steps_to_rounding)) {
    warnings.emplace_back(
        "X moves too little against its size for single precision. Shift x so that the region lies near 0.");
  }
  return warnings;
}

}  // namespace cuspde
