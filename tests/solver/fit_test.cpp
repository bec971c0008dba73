#include "host/solver/fit.hpp"

#include <gtest/gtest.h>

#include <cmath>

#include "host/solver/gauges.hpp"
#include "tests/solver/plans.hpp"

namespace cuspde {
namespace {

TEST(LastFit, RoundingThatNearlyCancelsTheRidgeIsNotAmplified) {
  Plan plan = plan_for(Problem::load("arctan", {.dim = 1}));
  plan.width = 2;
  const Design design(plan);
  const int basis = design.basis();
  const int size = basis + 1;
  // The two units are one function, and the residual is 0.01 times it. Rounding has disturbed their products.
  for (int step = 0; step < 4000; ++step) {
    const double rounding = 2e-8 * std::pow(1.001, step);
    std::vector<double> products(static_cast<std::size_t>(size) * size);
    for (int i = 0; i < basis; ++i) products[i * size + i] = 1;
    products[2 * size + 1] = 1 + rounding;
    products[basis * size + 1] = 0.01;
    products[basis * size + 2] = 0.01 * (1 + 1e-7);
    const std::vector<Moments> rows(static_cast<int>(FitRow::count), {.mean_square = 1e-4});
    const Fit fit = fit_last_layer(design, {{.doubles = 4096}, {rows, 1}, {}, products})[0];
    ASSERT_NEAR(fit.correction[1] + fit.correction[2], 0.01, 1e-6) << rounding;
    ASSERT_LT(std::abs(fit.correction[1] - fit.correction[2]), 0.03) << rounding;
  }
}

}  // namespace
}  // namespace cuspde
