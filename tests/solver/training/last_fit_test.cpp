#include "host/solver/training/last_fit.hpp"

#include <gmock/gmock.h>

#include <cmath>

namespace cuspde {
namespace {

/// The lower triangle of the mean products of these functions, over an even grid on [0, 1].
std::vector<double> mean_products(const std::function<std::vector<double>(double)>& functions) {
  constexpr int points = 1000;
  const std::size_t size = functions(0).size();
  std::vector<double> products(size * size);
  for (int point = 0; point < points; ++point) {
    const std::vector<double> values = functions((point + 0.5) / points);
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = 0; j < size; ++j)
        products[i * size + j] += j <= i ? values[i] * values[j] / points : NAN;
    }
  }
  return products;
}

auto are_weights(const std::vector<double>& weights) {
  return testing::Pointwise(testing::DoubleNear(1e-3), weights);
}

TEST(LastFit, RecoversEachResidualsWeightsAndReportsWhatIsLeft) {
  // The wave is orthogonal to 1 and x, and has the mean square 1/2.
  const auto products = mean_products(
      [](double x) { return std::vector{1.0, x, 3 - 2 * x, x + 0.1 * std::cos(20 * std::acos(-1.0) * x)}; });
  const std::vector<Fit> fits = solve_fits(products, 2, 2, 1e6);
  ASSERT_EQ(fits.size(), 2);
  EXPECT_THAT(fits[0].correction, are_weights({3, -2}));
  EXPECT_NEAR(fits[0].loss, 0, 1e-4);
  EXPECT_THAT(fits[1].correction, are_weights({0, 1}));
  EXPECT_NEAR(fits[1].loss, 0.005, 1e-4);
}

TEST(LastFit, ATermThatTheSamplesCannotTellFromNoiseIsDroppedButTheMeanIsKept) {
  const auto products = mean_products([](double x) {
    return std::vector{1.0, x - 0.5, 0.01 + 0.02 * (x - 0.5) + std::cos(20 * std::acos(-1.0) * x)};
  });
  EXPECT_THAT(solve_fits(products, 2, 1, 4096)[0].correction, are_weights({0.01, 0}));
  EXPECT_THAT(solve_fits(products, 2, 1, 1e8)[0].correction, are_weights({0.01, 0.02}));
}

TEST(LastFit, RoundingThatNearlyCancelsTheRidgeIsNotAmplified) {
  constexpr int functions = 3;
  constexpr int size = functions + 1;
  // The two units are one function, and the residual is 0.01 times it. Rounding has disturbed their products.
  for (int step = 0; step < 6000; ++step) {
    const double rounding = 2e-8 * std::pow(1.001, step);
    std::vector<double> products(static_cast<std::size_t>(size) * size);
    for (int i = 0; i < functions; ++i) products[i * size + i] = 1;
    products[2 * size + 1] = 1 + rounding;
    products[functions * size + 1] = 0.01;
    products[functions * size + 2] = 0.01 * (1 + 1e-7);
    products[functions * size + functions] = 1e-4;
    const Fit fit = solve_fits(products, functions, 1, 4096)[0];
    ASSERT_NEAR(fit.correction[1] + fit.correction[2], 0.01, 1e-6) << rounding;
    ASSERT_LT(std::abs(fit.correction[1] - fit.correction[2]), 0.03) << rounding;
  }
}

}  // namespace
}  // namespace cuspde
