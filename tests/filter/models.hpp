#pragma once

// Models, and the Kalman filter that solves the linear ones.

#include <fmt/core.h>

#include <cmath>
#include <numbers>

#include "tests/library/tiny.hpp"

namespace cuspde {

inline constexpr double missing = std::numeric_limits<double>::quiet_NaN();

/// `rest` has the keys of [signal], and any later sections.
inline StateSpaceModel model_of(int dim, const std::string& rest) {
  return StateSpaceModel::parse(fmt::format("dim = {}\n[signal]\n{}", dim, rest), "model");
}

inline Filter filter_of(const StateSpaceModel& model, double tolerance = 0.01) {
  return Filter(model, {.tolerance = tolerance, .backend = Backend::cpu});
}

/// Independent Ornstein-Uhlenbeck coordinates, which `Kalman` follows one at a time.
inline StateSpaceModel relaxing(int dim, const std::string& observation = "mean = 'x'\nstd = 0.5") {
  return model_of(
      dim, "drift = '-x'\ndiffusion = 'dW'\nprior_mean = 1\nprior_std = 1\n[observation]\n" + observation);
}

inline StateSpaceModel double_wells(int dim) {
  return model_of(dim,
                  "drift = 'x - x^3'\ndiffusion = '0.7*dW'\nprior_mean = 0.2\nprior_std = 0.7\n"
                  "[observation]\nmean = 'x'\nstd = 1");
}

inline double normal_density(double x, double mean, double variance) {
  return std::exp(-(x - mean) * (x - mean) / (2 * variance)) / std::sqrt(2 * std::numbers::pi * variance);
}

struct Kalman {
  void update(double t, double y) {
    const double decay = std::exp(time - t);
    time = t;
    mean *= decay;
    variance = 0.5 + (variance - 0.5) * decay * decay;
    if (std::isnan(y)) return;
    log_likelihood += std::log(normal_density(y, mean, variance + noise));
    const double gain = variance / (variance + noise);
    mean += gain * (y - mean);
    variance *= 1 - gain;
  }

  double noise = 0.25;
  double time = 0;
  double mean = 1;
  double variance = 1;
  double log_likelihood = 0;
};

/// The error of a coordinate's mean or of its standard deviation, whichever is larger, in standard
/// deviations.
inline double error_of(const Posterior& posterior, int i, double mean, double variance) {
  const double spread = std::sqrt(variance);
  return std::max(std::abs(posterior.mean()[i] - mean), std::abs(posterior.std()[i] - spread)) / spread;
}

}  // namespace cuspde
