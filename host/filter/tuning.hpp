#pragma once

#include <algorithm>
#include <bit>
#include <cmath>

namespace cuspde::filtering {

inline constexpr double default_tolerance = 0.01;
/// Sampling sets the error, so a smaller one would take more samples than fit in memory.
inline constexpr double least_tolerance = 1e-3;
inline constexpr double most_tolerance = 0.5;

/// What a tolerance comes to. Errors and distances are in posterior standard deviations.
struct Sizes {
  /// The targets of a `gaussian` model have no noise, so it needs fewer samples.
  Sizes(int dim, double aim, bool gaussian)
      : tolerance(aim),
        places(power_of_two(std::max(40 / aim, 16.0 * dim) / (gaussian ? 4 : 1))),
        cloud(2 * places),
        step_share(std::min(1.5 * std::sqrt(aim), 0.5)) {}

  static int power_of_two(double least) {
    return static_cast<int>(std::bit_ceil(static_cast<unsigned>(std::max(least, 256.0))));
  }

  double tolerance;
  /// The samples that a step is fitted on. Sixteen for each coordinate determine the quadratic form.
  int places;
  /// The samples that follow the posterior.
  int cloud;
  /// A step times the fastest rate of change of the law. The scheme's error goes with its square.
  double step_share;

  /// The places that go on from one step to the next.
  [[nodiscard]] int scouts() const { return places / 4; }
  /// The nodes of importance sampling, which is trusted where they are worth `places` independent samples.
  [[nodiscard]] int nodes() const { return 2 * cloud; }
  /// The samples that quantiles are read from.
  [[nodiscard]] int sorted() const { return power_of_two(320 / tolerance); }
  /// Most of a misfit is the targets' noise, which grows with the step and averages out. Beyond this it is
  /// not.
  [[nodiscard]] double worst_misfit() const { return std::max(0.4, 2 * step_share); }
  /// An error that draws a warning.
  [[nodiscard]] double alarming() const { return std::max(5 * tolerance, 0.05); }
};

}  // namespace cuspde::filtering
