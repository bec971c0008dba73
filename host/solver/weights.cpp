#include "host/solver/weights.hpp"

#include <Random123/philox.h>

#include <Random123/boxmuller.hpp>
#include <algorithm>
#include <cmath>

namespace cuspde {
namespace {

void fill_normal(std::vector<float>& weights, int first, int last, double spread,
                 const RandomStream& random) {
  for (int index = first; index < last; ++index) {
    const auto bits = r123::Philox4x32{}(
        {{static_cast<std::uint32_t>(index), 0, random.stage, random.replica}},
        {{static_cast<std::uint32_t>(random.seed), static_cast<std::uint32_t>(random.seed >> 32U)}});
    weights[index] = static_cast<float>(spread * r123::boxmuller(bits[0], bits[1]).x);
  }
}

/// gain (W'a - mean) inverse + bias is itself affine in a.
void fold_batch_norm(const NetworkShape& shape, std::span<const float> recorded, std::vector<float>& plain) {
  const int width = shape.width;
  for (int unit = 0; unit < 4 * width; ++unit) {
    const float mean = recorded[shape.size() + unit];
    const float factor = recorded[shape.gain(0) + unit] * recorded[shape.size() + 4 * width + unit];
    plain[shape.bias(0) + unit] -= factor * mean;
    if (unit < 2 * width) {
      for (int i = 0; i < shape.inputs; ++i) plain[i * 2 * width + unit] *= factor;
    } else {
      for (int i = 0; i < width; ++i)
        plain[shape.second(unit / width - 2) + i * width + unit % width] *= factor;
    }
  }
}

}  // namespace

int recorded_size(const Design& design) {
  const int width = design.network.width;
  return design.network.size() + (design.paper ? 8 * width : design.components * (1 + width));
}

std::vector<float> initial_weights(const Design& design, const RandomStream& random) {
  const NetworkShape& shape = design.network;
  std::vector<float> weights(recorded_size(design));
  if (design.paper) {
    // He initialisation.
    fill_normal(weights, 0, shape.second(0), std::sqrt(2.0 / shape.inputs), random);
    fill_normal(weights, shape.second(0), shape.bias(0), std::sqrt(2.0 / shape.width), random);
    std::fill(weights.begin() + shape.gain(0), weights.begin() + shape.size(), 1.0F);
  } else {
    // A small first layer has little to unlearn in the many directions that u ignores. The heads start at 0.
    fill_normal(weights, 0, shape.second(0),
                std::max(0.3, 1.5 / std::sqrt(design.dim)) / std::sqrt(shape.inputs), random);
    fill_normal(weights, shape.second(0), shape.v_head(), 1.5 / std::sqrt(shape.width), random);
    fill_normal(weights, shape.bias(0), shape.u_bias(), 0.5, random);
  }
  return weights;
}

std::vector<float> finished_weights(const Design& design, std::span<const float> recorded) {
  const NetworkShape& shape = design.network;
  std::vector<float> plain(recorded.begin(), recorded.begin() + design.plain_network().size());
  if (shape.batch_norm) {
    fold_batch_norm(shape, recorded, plain);
    return plain;
  }
  for (int j = 0; j < design.components; ++j) {
    const std::span<const float> correction = recorded.subspan(shape.size() + j * (1 + shape.width));
    plain[shape.u_bias() + j] += correction[0];
    for (int i = 0; i < shape.width; ++i)
      plain[shape.u_head() + i * shape.u_outputs + j] += correction[1 + i];
  }
  return plain;
}

}  // namespace cuspde
