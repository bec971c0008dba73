#include "host/solver/scheme/dynamics.hpp"

#include <gtest/gtest.h>

#include <array>
#include <cmath>

#include <cuspde/problem.hpp>

#include "host/formula/evaluator.hpp"

namespace cuspde {
namespace {

/// E[(X_0 X_1)^2] after one step from (1, 1), by a Gauss-Hermite rule in all six normal numbers.
double moment_after_step(const Problem& problem, double dt, bool corrected) {
  const Expr x = constant({1, 1});
  const Expr normals = variable("normals", 6);
  const Expr scaled = std::sqrt(dt) * normals;
  const Interval interval{0.0, dt, dt};
  const Expr next = corrected
                        ? corrected_step(problem.model(), interval, x,
                                         {slice(scaled, 0, 2), slice(scaled, 2, 2), slice(scaled, 4, 2)})
                        : euler_step(problem.model(), interval, x, slice(scaled, 0, 2));
  const Evaluator product({slice(next, 0) * slice(next, 1)}, {normals});
  const std::array nodes{-std::sqrt(3.0), 0.0, std::sqrt(3.0)};
  const std::array weights{1.0 / 6, 2.0 / 3, 1.0 / 6};
  double moment = 0;
  for (int index = 0; index < 729; ++index) {
    std::vector<double> values;
    double weight = 1;
    for (int rest = index; values.size() < 6; rest /= 3) {
      values.push_back(nodes.at(rest % 3));
      weight *= weights.at(rest % 3);
    }
    moment += weight * std::pow(product({values})[0], 2);
  }
  return moment;
}

/// The weak order is one less than the order of a single step's error.
template <class Exact>
double weak_order(const char* drift, const char* diffusion, bool corrected, Exact exact) {
  const Problem problem = Problem::from(
      {.dim = 2, .drift = drift, .diffusion = diffusion, .terminal = {"0"}, .low = {1}, .high = {1}});
  const auto error = [&](double dt) {
    return std::abs(moment_after_step(problem, dt, corrected) - exact(dt));
  };
  return std::log2(error(0.01) / error(0.005)) - 1;
}

TEST(Dynamics, CorrelatedLognormalAssetsStepWithWeakOrderTwo) {
  // X_0 X_1 is lognormal, with the variance 0.25 + 0.25 + 2 x 0.15 and the drift 2 x 0.3 t + 0.15.
  const auto exact = [](double t) { return std::exp(0.6 * t * t + 0.3 * t + 0.8 * t); };
  const char* const diffusion = "x*[0.5*dW[0], 0.3*dW[0] + 0.4*dW[1]]";
  EXPECT_NEAR(weak_order("0.3*t*x", diffusion, true, exact), 2, 0.1);
  EXPECT_NEAR(weak_order("0.3*t*x", diffusion, false, exact), 1, 0.1);
}

TEST(Dynamics, ACoupledSigmaStepsWithWeakOrderTwo) {
  // d E[X_1^4] = 6 E[X_1^4] dt, and d E[(X_0 X_1)^2] = (E[(X_0 X_1)^2] + E[X_1^4]) dt.
  const auto exact = [](double t) { return 0.8 * std::exp(t) + 0.2 * std::exp(6 * t); };
  EXPECT_NEAR(weak_order("0", "x[1]*dW", true, exact), 2, 0.1);
}

TEST(Dynamics, MeanReversionStepsWithWeakOrderTwo) {
  const auto exact = [](double t) { return std::pow((1 + std::exp(-2 * t)) / 2, 2); };
  EXPECT_NEAR(weak_order("-x", "dW", true, exact), 2, 0.1);
}

}  // namespace
}  // namespace cuspde
