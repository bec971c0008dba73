#pragma once

// What changes from one iteration to the next lives in device memory, so that a recorded loop can be
// replayed.

#include <cmath>
#include <cstdint>

#include "kernels/operation.hpp"

namespace cuspde {

enum class Purpose : std::uint8_t { noise_path, weights, pool, training, measuring, user, targets, refining };

/// Addresses a replica's random numbers. Block b of sample n is Philox4x32-10 with the key `seed` and the
/// counter (n, b, stage, replica), which is cuRAND's subsequence (replica << 32 | stage) at offset
/// 4 (b << 32 | n). Words become numbers as in curand_normal4 and curand_uniform4.
struct RandomStream {
  std::uint64_t seed = 0;
  std::uint32_t stage = 0;
  std::uint32_t replica = 0;
};

inline constexpr int run_bits = 12;
inline constexpr int step_bits = 24;

constexpr RandomStream random_stream(std::uint64_t seed, Purpose purpose, int path, int run, int step) {
  return {seed, static_cast<std::uint32_t>(purpose) << step_bits | static_cast<std::uint32_t>(step),
          static_cast<std::uint32_t>(path) << run_bits | static_cast<std::uint32_t>(run)};
}

/// One replica's place in a loop. Every replica is computed in every pass, but one that is past its own
/// `iterations` changes neither its weights nor its sums: that is how replicas adapt independently.
struct Schedule {
  RandomStream random{};
  /// The random sample, and the pool's column, that the next pass starts from. Multiples of 16.
  std::uint32_t sample = 0;
  std::uint32_t column = 0;
  std::int32_t iteration = 0;
  std::int32_t iterations = 0;

  /// Adam's steps before iteration 0, for its bias correction.
  std::int32_t earlier_steps = 0;
  std::int32_t warm_up = 0;
  /// After a linear warm-up, the rate follows half a cosine from `rate` to `final_rate`.
  float rate = 0;
  float final_rate = 0;
  float beta1 = 0.9F;
  float beta2 = 0.999F;
  float epsilon = 1e-8F;
  /// Each step first shrinks the leading `decayed` weights by the share `decay` times the rate.
  float decay = 0;
  std::int32_t decayed = 0;

  /// `ahead` counts iterations since the last tick.
  [[nodiscard]] CUSPDE_ANYWHERE bool active(int ahead = 0) const { return iteration + ahead < iterations; }
};

/// How far one pass of a loop moves each schedule.
struct Tick {
  std::int32_t iterations = 0;
  std::uint32_t samples = 0;
  std::uint32_t columns = 0;
};

CUSPDE_ANYWHERE inline void move_on(Schedule& schedule, const Tick& tick) {
  schedule.iteration += tick.iterations;
  schedule.sample += tick.samples;
  schedule.column += tick.columns;
}

/// Adam's update is  w -= step m / (sqrt(v) + epsilon),  with the bias corrections folded into these two.
struct AdamStep {
  float step;
  float epsilon;
  /// What the weights that decay are multiplied by.
  float kept;
};

CUSPDE_ANYWHERE inline AdamStep adam_step(const Schedule& schedule, int ahead) {
  const int iteration = schedule.iteration + ahead;
  const float angle = 3.14159265F * static_cast<float>(iteration) / static_cast<float>(schedule.iterations);
  float rate = schedule.final_rate + (schedule.rate - schedule.final_rate) * 0.5F * (1 + std::cos(angle));
  if (iteration < schedule.warm_up) {
    rate *= static_cast<float>(iteration + 1) / static_cast<float>(schedule.warm_up);
  }
  const auto count = static_cast<float>(schedule.earlier_steps + iteration + 1);
  const float root = std::sqrt(1 - std::pow(schedule.beta2, count));
  return {rate * root / (1 - std::pow(schedule.beta1, count)), schedule.epsilon * root,
          1 - schedule.decay * rate};
}

}  // namespace cuspde
