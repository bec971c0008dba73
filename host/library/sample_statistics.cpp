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

}  // namespace cuspde
