// Lévy's construction of Brownian motion. Node 0 is B(T), and nodes 2^j to 2^(j+1) - 1 are the midpoints that
// level j adds. A node's normals depend on its number alone, so further levels refine the same path.

#include <Random123/philox.h>
#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <span>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>
#include <cuspde/noise.hpp>

#include "kernels/schedule.hpp"

namespace cuspde {
namespace {

constexpr std::size_t fewest_intervals = 4096;
constexpr std::size_t intervals_per_step = 4;

/// Adds `spread` times the node's normals to `values`. Noise m takes word m % 4 of block m / 4.
void add_normals(const RandomStream& stream, std::uint32_t node, double spread, std::span<double> values) {
  const r123::Philox4x32::key_type key{
      {static_cast<std::uint32_t>(stream.seed), static_cast<std::uint32_t>(stream.seed >> 32U)}};
  const auto uniform = [](std::uint32_t word) { return (word + 0.5) * 0x1p-32; };
  for (std::size_t noise = 0; noise < values.size(); noise += 2) {
    const auto block = static_cast<std::uint32_t>(noise / 4);
    const auto words = r123::Philox4x32()({{node, block, stream.stage, stream.replica}}, key);
    const double radius = spread * std::sqrt(-2 * std::log(uniform(words[noise % 4])));
    const double angle = 2 * std::numbers::pi * uniform(words[noise % 4 + 1]);
    values[noise] += radius * std::sin(angle);
    if (noise + 1 < values.size()) values[noise + 1] += radius * std::cos(angle);
  }
}

void check_range(const char* setting, int value, int least, int most) {
  if (value < least || value > most) {
    throw InputError(fmt::format("{} must be from {} to {}, not {}", setting, least, most, value));
  }
}

}  // namespace

NoisePath NoisePath::sample(int noises, double horizon, std::uint64_t seed, int index, int steps) {
  check_range("noises", noises, 1, limits::noises);
  check_range("the index of a noise path", index, 0, limits::paths);
  // An error check solves again with twice the steps.
  check_range("steps", steps, 0, 2 * limits::steps);
  if (!std::isfinite(horizon) || horizon <= 0) {
    throw InputError(fmt::format("the horizon must be positive and finite, not {}", horizon));
  }
  const auto width = static_cast<std::size_t>(noises);
  const std::size_t intervals = std::bit_ceil(std::max(fewest_intervals, intervals_per_step * steps));
  if (intervals * width > limits::table_numbers) {
    throw InputError(
        fmt::format("a path of {} noises for {} steps is past the limit of {} numbers; take fewer steps",
                    noises, steps, limits::table_numbers));
  }

  const RandomStream stream = random_stream(seed, Purpose::noise_path, index, 0, 0);
  const auto time = [&](std::size_t at) {
    return horizon * (static_cast<double>(at) / static_cast<double>(intervals));
  };
  std::vector<double> values((intervals + 1) * width);
  const auto row = [&](std::size_t at) { return std::span(values).subspan(at * width, width); };

  std::uint32_t node = 0;
  add_normals(stream, node++, std::sqrt(horizon), row(intervals));
  for (std::size_t half = intervals / 2; half > 0; half /= 2) {
    // Given its ends, the middle of an interval of length h has the variance h / 4.
    const double spread = std::sqrt(time(half) / 2);
    for (std::size_t middle = half; middle < intervals; middle += 2 * half) {
      std::ranges::transform(row(middle - half), row(middle + half), row(middle).begin(),
                             [](double left, double right) { return (left + right) / 2; });
      add_normals(stream, node++, spread, row(middle));
    }
  }

  std::vector<double> times(intervals + 1);
  for (std::size_t at = 0; at <= intervals; ++at) times[at] = time(at);
  return {std::move(times), std::move(values), fmt::format("path {}", index)};
}

}  // namespace cuspde
