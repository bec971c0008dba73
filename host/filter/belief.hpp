#pragma once

#include "host/filter/integrals.hpp"

namespace cuspde::filtering {

/// All that is known of the signal at one time. It is a value of a fixed size, and every decision reads it
/// alone, so a copy is a forecast, a refusal drops a copy, and a saved one goes on exactly.
struct Belief {
  double time = 0;
  Law law{};
  Cloud cloud{};
  /// Some of the last step's hot samples, or none. They stay in a mode after the cloud has left it.
  Points scouts{};
  /// The last step that was allowed, or 0.
  double step = 0;
  /// Set where the quadrature has served, which also makes the law's mass 1.
  std::optional<Estimate> estimate{};
  double log_likelihood = 0;
};

using Warnings = std::vector<std::string>;

}  // namespace cuspde::filtering
