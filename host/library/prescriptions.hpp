#pragma once

#include <optional>
#include <span>

#include <cuspde/solution.hpp>

#include "host/formula/evaluator.hpp"

namespace cuspde {

/// What the problem itself says of u at a point: its obstacle, and its value on the boundary. They are
/// applied in double, so that u comes back as it was given and never lies beyond an obstacle.
class Prescriptions {
 public:
  /// It must outlive this.
  explicit Prescriptions(const Problem& problem);

  /// Corrects `value.u`, and sets `value.binds`.
  void apply(double t, std::span<const double> x, Value& value) const;

 private:
  const Problem& problem_;
  /// Of t and x. For each side, the k bounds and then the rounding that single precision leaves in them.
  std::optional<Evaluator> lower_;
  std::optional<Evaluator> upper_;
  /// How far inside x is, and the boundary's k values.
  std::optional<Evaluator> depth_;
  std::optional<Evaluator> on_wall_;
};

}  // namespace cuspde
