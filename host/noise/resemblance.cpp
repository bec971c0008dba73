#include "host/noise/resemblance.hpp"

#include <algorithm>
#include <cmath>

namespace cuspde {
namespace {

constexpr double convincing = 6;

/// Compares two Gaussian models of each column, with fitted variances: independent values, and independent
/// differences. The log-likelihood ratio is (n/2) log(sum of squared differences / sum of squared values),
/// which is about 0.35 n for increments, and exceeds r with a chance below exp(-r) for a Brownian path.
double evidence_for_increments(std::span<const double> rows, std::size_t noises) {
  const std::size_t intervals = rows.size() / noises - 1;
  double log_ratio = 0;
  for (std::size_t noise = 0; noise < noises; ++noise) {
    double levels = 0;
    double changes = 0;
    for (std::size_t at = noises + noise; at < rows.size(); at += noises) {
      levels += rows[at] * rows[at];
      changes += std::pow(rows[at] - rows[at - noises], 2);
    }
    if (levels > 0 && changes > 0)
      log_ratio += 0.5 * static_cast<double>(intervals) * std::log(changes / levels);
  }
  return log_ratio;
}

}  // namespace

bool resembles_increments(std::span<const double> rows, std::size_t noises) {
  return evidence_for_increments(rows, noises) > convincing;
}

bool resembles_values(std::span<const double> rows, std::size_t noises) {
  return evidence_for_increments(rows, noises) < -convincing;
}

double mean_square_change(std::span<const double> rows, std::size_t noises) {
  double squares = 0;
  for (std::size_t at = noises; at < rows.size(); ++at) squares += std::pow(rows[at] - rows[at - noises], 2);
  return rows.size() > noises ? squares / static_cast<double>(rows.size() - noises) : 0;
}

bool may_follow(std::span<const double> earlier, std::span<const double> rows, double interval) {
  double squares = 0;
  for (std::size_t at = 0; at < earlier.size(); ++at) squares += std::pow(rows[at] - earlier[at], 2);
  return squares / static_cast<double>(earlier.size()) <=
         36 * std::max(mean_square_change(rows, earlier.size()), interval);
}

}  // namespace cuspde
