#include "host/solver/diagnosis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/problem/model.hpp"
#include "host/solver/ledger.hpp"

namespace cuspde {
namespace {

/// An entry over the steps of each replica; each figure is that of the worst replica.
class Survey {
 public:
  Survey(const Plan& plan, std::span<const Replica> replicas) : ledger_(Design(plan)), replicas_(replicas) {}

  [[nodiscard]] double largest(Entry entry) const {
    return worst(entry, [](double so_far, double value) { return std::max(so_far, value); });
  }
  /// For errors that keep their sign from step to step.
  [[nodiscard]] double sum(Entry entry) const {
    return worst(entry, [](double so_far, double value) { return so_far + value; });
  }
  /// For independent errors.
  [[nodiscard]] double root_sum_of_squares(Entry entry) const {
    return worst(entry, [](double so_far, double value) { return std::hypot(so_far, value); });
  }

 private:
  template <class Fold>
  [[nodiscard]] double worst(Entry entry, Fold fold) const {
    double result = 0;
    for (const Replica& replica : replicas_) {
      double figure = 0;
      for (const StepRecord& record : replica.steps) figure = fold(figure, ledger_(record, entry)[0]);
      result = std::max(result, figure);
    }
    return result;
  }

  Ledger ledger_;
  std::span<const Replica> replicas_;
};

}  // namespace

std::vector<std::string> diagnose(const Plan& plan, std::span<const Replica> replicas) {
  const Survey survey(plan, replicas);
  std::vector<std::string> warnings;
  if (const double misfit = survey.root_sum_of_squares(Entry::relative_misfit); misfit > 0.1) {
    warnings.push_back(
        fmt::format("the networks do not fit their targets: they are off by {:.2g}% of u. Use more "
                    "--iterations or a larger --width.",
                    100 * misfit));
  }
  if (const double stiffness = survey.largest(Entry::stiffness); stiffness > 1) {
    warnings.push_back(fmt::format(
        "the time step is too long for the driver: dt df/du reaches {:.2g}. Use more --steps.", stiffness));
  }
  return warnings;
}

}  // namespace cuspde
