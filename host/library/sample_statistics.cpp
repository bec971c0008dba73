#include "host/library/sample_statistics.hpp"

#include <algorithm>
#include <cmath>

namespace cuspde {

std::vector<double> mean_of(const Samples& samples) {
  // Summing differences from the first keeps equal samples exact, as they are at the data's own time.
  std::vector<double> mean = samples.front();
  const auto count = static_cast<double>(samples.size());
  for (std::size_t j = 0; j < mean.size(); ++j) {
    double shift = 0;
    for (const auto& sample : samples) shift += (sample[j] - mean[j]) / count;
    mean[j] += shift;
  }
  return mean;
}

std::optional<std::vector<double>> deviation_of(const Samples& samples) {
  if (samples.size() < 2) return std::nullopt;
  const std::vector<double> mean = mean_of(samples);
  std::vector<double> deviation(mean.size());
  for (std::size_t j = 0; j < mean.size(); ++j) {
    for (const auto& sample : samples) deviation[j] = std::hypot(deviation[j], sample[j] - mean[j]);
    deviation[j] /= std::sqrt(static_cast<double>(samples.size() - 1));
  }
  return deviation;
}

std::vector<double> quantile_of(const Samples& samples, double level) {
  const double position = level * static_cast<double>(samples.size() - 1);
  const auto below = static_cast<std::size_t>(position);
  const std::size_t above = std::min(below + 1, samples.size() - 1);
  std::vector<double> quantile(samples.front().size());
  std::vector<double> sorted(samples.size());
  for (std::size_t j = 0; j < quantile.size(); ++j) {
    std::ranges::transform(samples, sorted.begin(), [&](const auto& sample) { return sample[j]; });
    std::ranges::sort(sorted);
    quantile[j] = std::lerp(sorted[below], sorted[above], position - std::floor(position));
  }
  return quantile;
}

Statistics::Errors standard_errors_of(const Samples& samples, const Statistics& statistics,
                                      std::span<const double> levels) {
  const auto n = static_cast<double>(samples.size());
  Statistics::Errors errors;
  for (std::size_t j = 0; j < statistics.mean.size(); ++j) {
    const double deviation = statistics.std.value()[j];
    double kurtosis = 0;
    for (const auto& sample : samples)
      kurtosis += deviation > 0 ? std::pow((sample[j] - statistics.mean[j]) / deviation, 4) / n : 0;
    errors.mean.push_back(deviation / std::sqrt(n));
    // The delta method, from the variance of a sample's variance.
    errors.std.push_back(deviation / 2 * std::sqrt(std::max(kurtosis - (n - 3) / (n - 1), 0.0) / n));
  }
  for (const double level : levels) {
    // The count of samples below a quantile is binomial, which gives the spread of its level.
    const double spread = std::sqrt(std::max(level * (1 - level), 1 / n) / n);
    const double low = std::max(level - spread, 0.0);
    const double high = std::min(level + spread, 1.0);
    std::vector<double>& error = errors.quantiles.emplace_back(quantile_of(samples, high));
    std::ranges::transform(error, quantile_of(samples, low), error.begin(), [&](double above, double below) {
      return (above - below) * spread / (high - low);
    });
  }
  return errors;
}

}  // namespace cuspde
