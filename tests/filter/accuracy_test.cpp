// The filter against closed forms. Errors are in posterior standard deviations.

#include <numeric>
#include <random>

#include "tests/filter/models.hpp"

namespace cuspde {
namespace {

using testing::IsEmpty;

/// A density on a fine grid.
struct Tabulated {
  explicit Tabulated(const std::function<double(double)>& unnormalised) {
    constexpr double spacing = 0.01;
    for (int n = -3000; n <= 3000; ++n) {
      const double x = n * spacing;
      const double weight = unnormalised(x) * spacing;
      mass += weight;
      mean += weight * x;
      variance += weight * x * x;
    }
    mean /= mass;
    variance = variance / mass - mean * mean;
  }

  double mass = 0;
  double mean = 0;
  double variance = 0;
};

TEST(FilterAccuracy, IsKalmansAtUnevenTimesAndWithMissingValues) {
  constexpr int d = 6;
  for (const char* observation :
       {"mean = 'x'\nstd = 0.5", "log_likelihood = '-sum(4*(y - x)^2 + log(pi/2))/2'"}) {
    Filter filter = filter_of(relaxing(d, observation));
    std::vector<Kalman> exact(d);
    for (const double t : {0.0, 0.05, 0.4, 0.47}) {
      std::vector<double> y(d);
      for (int i = 0; i < d; ++i) y[i] = i == static_cast<int>(10 * t) ? missing : std::sin(i + 3 * t);
      const Posterior posterior = filter.update(t, y);
      double log_likelihood = 0;
      for (int i = 0; i < d; ++i) {
        exact[i].update(t, y[i]);
        log_likelihood += exact[i].log_likelihood;
        EXPECT_LT(error_of(posterior, i, exact[i].mean, exact[i].variance), 0.01) << observation;
      }
      EXPECT_NEAR(posterior.log_likelihood(), log_likelihood, 0.05) << observation;
    }
    EXPECT_THAT(filter.warnings(), IsEmpty());
  }
}

TEST(FilterAccuracy, GivesTheDensityQuantilesSamplesAndForecastOfAGaussian) {
  Filter filter = filter_of(relaxing(1));
  const Posterior posterior = filter.update(0.3, std::array{0.2}).predict(0.5);
  Kalman exact;
  exact.update(0.3, 0.2);
  exact.update(0.5, missing);
  const double spread = std::sqrt(exact.variance);
  EXPECT_LT(error_of(posterior, 0, exact.mean, exact.variance), 0.005);
  for (const double x : {-0.5, 0.3, 1.0})
    EXPECT_NEAR(posterior.density(std::array{x})[0] / normal_density(x, exact.mean, exact.variance), 1, 0.01);
  const std::vector<double> quantiles = posterior.quantiles(std::array{0.05, 0.5});
  EXPECT_NEAR(quantiles[0], exact.mean - 1.644854 * spread, 0.04 * spread);
  EXPECT_NEAR(quantiles[1], exact.mean, 0.04 * spread);
  const std::vector<double> samples = posterior.sample(10000, 1);
  const auto below = std::ranges::count_if(samples, [&](double x) { return x < exact.mean + spread; });
  EXPECT_NEAR(static_cast<double>(below) / 10000, 0.8413, 0.02);
  EXPECT_EQ(samples, posterior.sample(10000, 1));
  EXPECT_NE(samples, posterior.sample(10000, 2));
}

TEST(FilterAccuracy, FollowsANarrowFastStartWithNoiseInTheVelocityAlone) {
  const Filter filter = filter_of(
      model_of(2, "drift = ['x[1]', '0']\ndiffusion = '[0, 1]*dW'\nprior_mean = [0, 30]\nprior_std = 0.01"));
  const Posterior law = filter.predict(1);
  EXPECT_LT(error_of(law, 0, 30, 1.0 / 3 + 2e-4), 0.005);
  EXPECT_LT(error_of(law, 1, 30, 1 + 1e-4), 0.005);
  EXPECT_NEAR(law.covariance()[1], 0.5 + 1e-4, 0.005);
  EXPECT_NEAR(law.density(std::array{30.0, 30.0})[0], std::sqrt(12) / (2 * std::numbers::pi), 0.005);
  EXPECT_THAT(law.warnings(), IsEmpty());
}

TEST(FilterAccuracy, AConfiningDriftReachesItsEquilibrium) {
  const Posterior law =
      filter_of(model_of(1, "drift = '-x^3'\ndiffusion = 'dW'\nprior_mean = 0\nprior_std = 0.1"))
          .predict(2.5);
  const auto boltzmann = [](double x) { return std::exp(-std::pow(x, 4) / 2); };
  const Tabulated exact(boltzmann);
  EXPECT_LT(error_of(law, 0, 0, exact.variance), 0.01);
  for (const double x : {-1.2, 0.0, 0.7})
    EXPECT_NEAR(law.density(std::array{x})[0], boltzmann(x) / exact.mass, 0.005);
  EXPECT_THAT(law.warnings(), IsEmpty());
}

TEST(FilterAccuracy, ADiffusionThatDependsOnXGivesTheLognormalLaw) {
  const Posterior law =
      filter_of(model_of(1, "drift = '0.1*x'\ndiffusion = '0.3*x*dW'\nprior_mean = 1\nprior_std = 0.1"))
          .predict(1);
  EXPECT_LT(error_of(law, 0, std::exp(0.1), 1.01 * std::exp(0.29) - std::exp(0.2)), 0.01);
}

TEST(FilterAccuracy, PeriodicCoefficientsAreNotSteppedOver) {
  const Posterior law =
      filter_of(
          model_of(1, "drift = 'cos(16*pi*t)'\ndiffusion = 'sin(4*pi*t)*dW'\nprior_mean = 0\nprior_std = 1"))
          .predict(1);
  EXPECT_LT(error_of(law, 0, 0, 1.5), 0.01);
}

TEST(FilterAccuracy, DistantModesKeepTheirWeights) {
  const Posterior law =
      filter_of(
          model_of(1, "diffusion = 'dW'\nlog_prior = 'log(exp(-(x[0] + 6)^2/2) + 3*exp(-(x[0] - 6)^2/2))'"))
          .predict(2);
  EXPECT_LT(error_of(law, 0, 3, 30), 0.01);
  EXPECT_THAT(law.warnings(), IsEmpty());
}

// Benes' posterior is cosh(x) times that of a Brownian motion under the same observations.
TEST(FilterAccuracy, IsBenesFormulaOnAContinuousPath) {
  Filter filter = filter_of(model_of(1,
                                     "drift = 'tanh(x)'\ndiffusion = 'dW'\n"
                                     "log_prior = 'log(cosh(x[0])) - 2*x[0]^2'\n"
                                     "[observation]\ncontinuous = true\nmean = '0.2*x'\nstd = 1"));
  constexpr double slope = 0.5;
  for (int n = 0; n <= 30; ++n) filter.observe(n / 10.0, std::array{slope * n / 10});
  // The Kalman-Bucy equations, P' = 1 - (0.2 P)^2 and m' = 0.2 P (Y' - 0.2 m), in closed form.
  const double first = std::atanh(0.2 * 0.25);
  const double variance = std::tanh(first + 0.2 * 3) / 0.2;
  const double mean = slope / 0.2 * (1 - std::cosh(first) / std::cosh(first + 0.2 * 3));
  const auto benes = [&](double x) { return std::cosh(x) * normal_density(x, mean, variance); };
  const Tabulated exact(benes);
  const Posterior posterior = filter.predict(3);
  EXPECT_LT(error_of(posterior, 0, exact.mean, exact.variance), 0.01);
  for (const double x : {-2.5, 0.0, 3.0})
    EXPECT_NEAR(posterior.density(std::array{x})[0] * exact.mass / benes(x), 1, 0.03);
  EXPECT_THAT(filter.warnings(), IsEmpty());
}

// Double wells along oblique directions start in their equilibrium, so Bayes' rule alone gives the posterior.
TEST(FilterAccuracy, HoldsManyModes) {
  constexpr int d = 6;
  Filter filter = filter_of(StateSpaceModel::parse(R"toml(dim = 6
      [constants]
      Q = "sqrt(2/d)*cos(pi*outer(i + 0.5, i + 0.5)/d)"
      [signal]
      drift = "matmul(Q, matmul(Q, x) - matmul(Q, x)^3)"
      diffusion = "dW"
      log_prior = "sum(matmul(Q, x)^2 - matmul(Q, x)^4/2)"
      [observation]
      mean = "matmul(Q, x)"
      std = 1)toml",
                                                   "wells"));
  const std::array<double, d> y{0.3, -1, 2, 0, -0.4, 1};
  const Posterior posterior = filter.update(0.3, y);
  std::array<double, d> means{};
  std::array<double, d> variances{};
  double log_likelihood = 0;
  const auto prior = [](double s) { return std::exp(s * s - std::pow(s, 4) / 2); };
  for (int j = 0; j < d; ++j) {
    const Tabulated well([&](double s) { return prior(s) * normal_density(y.at(j), s, 1); });
    log_likelihood += std::log(well.mass / Tabulated(prior).mass);
    for (int i = 0; i < d; ++i) {
      const double q = std::sqrt(2.0 / d) * std::cos(std::numbers::pi * (i + 0.5) * (j + 0.5) / d);
      means.at(i) += q * well.mean;
      variances.at(i) += q * q * well.variance;
    }
  }
  for (int i = 0; i < d; ++i) EXPECT_LT(error_of(posterior, i, means.at(i), variances.at(i)), 0.04);
  EXPECT_NEAR(posterior.log_likelihood(), log_likelihood, 0.05);
  EXPECT_THAT(posterior.warnings(), IsEmpty());
}

TEST(FilterAccuracy, TracksLorenz96) {
  constexpr int d = 10;
  Filter filter = filter_of(model_of(d,
                                     "drift = '(roll(x, -1) - roll(x, 2))*roll(x, 1) - x + 8'\n"
                                     "diffusion = 'dW'\nprior_mean = '2 + 4*sin(2*i)'\nprior_std = 1\n"
                                     "[observation]\nmean = 'x'\nstd = 1"),
                            0.1);
  std::mt19937_64 random(1);  // NOLINT(bugprone-random-generator-seed): the test must repeat
  std::normal_distribution<double> normal;
  std::vector<double> x(d);
  for (int i = 0; i < d; ++i) x[i] = 2 + 4 * std::sin(2 * i) + normal(random);
  double squares = 0;
  double variances = 0;
  constexpr int updates = 20;
  for (int n = 1; n <= updates; ++n) {
    constexpr double dt = 0.001;
    for (int step = 0; step < 100; ++step) {
      const auto at = [was = x](int i) { return was[(i + d) % d]; };
      for (int i = 0; i < d; ++i)
        x[i] += dt * ((at(i + 1) - at(i - 2)) * at(i - 1) - at(i) + 8) + std::sqrt(dt) * normal(random);
    }
    std::vector<double> y = x;
    for (double& value : y) value += normal(random);
    const Posterior posterior = filter.update(0.1 * n, y);
    for (int i = 0; i < d; ++i) {
      squares += std::pow(posterior.mean()[i] - x[i], 2) / (d * updates);
      variances += std::pow(posterior.std()[i], 2) / (d * updates);
    }
  }
  // It knows more than the observations, whose variance is 1, and knows how much.
  EXPECT_LT(squares, 0.5);
  EXPECT_NEAR(std::sqrt(squares / variances), 1, 0.25);
  EXPECT_THAT(filter.warnings(), IsEmpty());
}

}  // namespace
}  // namespace cuspde
