#include "host/solver/paper/weights.hpp"

#include <algorithm>
#include <cmath>

#include "host/solver/host_random.hpp"
#include "host/solver/network/architecture.hpp"

namespace cuspde::paper {
namespace {

/// A matrix [in][out] among the flat weights, with its bias.
struct Layer {
  int first;
  int stride;
  int inputs;
  int outputs;
  int bias;

  /// As [out][in], with the bias in the first column or the last.
  [[nodiscard]] Weights matrix(std::span<const float> flat, bool bias_first, int spare_columns = 0) const {
    Weights result = Weights::zeros(outputs, 1 + inputs + spare_columns);
    for (int row = 0; row < outputs; ++row) {
      result.at(row, bias_first ? 0 : inputs) = flat[bias + row];
      for (int i = 0; i < inputs; ++i)
        result.at(row, (bias_first ? 1 : 0) + i) = flat[first + i * stride + row];
    }
    return result;
  }
};

}  // namespace

std::vector<float> initial_weights(const Design& design, const RandomStream& random) {
  const NetworkShape& shape = design.network;
  std::vector<float> weights(shape.size());
  HostRandom normals(random);
  for (int index = 0; index < shape.bias(0); ++index) {
    weights[index] = static_cast<float>(
        std::sqrt(2.0 / (index < shape.second(0) ? shape.inputs : shape.width)) * normals.normal());
  }
  std::fill(weights.begin() + shape.gain(0), weights.end(), 1.0F);
  return weights;
}

std::vector<float> finished_weights(const Design& design, std::span<const float> trained) {
  // gain (W'a - mean) inverse + bias is itself affine in a.
  const NetworkShape& shape = design.network;
  const int width = shape.width;
  std::vector<float> plain(trained.begin(), trained.begin() + design.plain_network().size());
  for (int unit = 0; unit < 4 * width; ++unit) {
    const float mean = trained[shape.size() + unit];
    const float factor = trained[shape.gain(0) + unit] * trained[shape.size() + 4 * width + unit];
    plain[shape.bias(0) + unit] -= factor * mean;
    if (unit < 2 * width) {
      for (int i = 0; i < shape.inputs; ++i) plain[i * 2 * width + unit] *= factor;
    } else {
      for (int i = 0; i < width; ++i)
        plain[shape.second(unit / width - 2) + i * width + unit % width] *= factor;
    }
  }
  return plain;
}

void enter_networks(Record& record, const NetworkShape& shape, std::span<const float> finished) {
  const int w = shape.width;
  for (const int tower : {0, 1}) {
    const std::string prefix = tower == 0 ? "" : v_prefix;
    record.weights[prefix + "layer1"] =
        Layer{tower * w, 2 * w, shape.inputs, w, shape.bias(0) + tower * w}.matrix(finished, true);
    record.weights[prefix + "layer2"] =
        Layer{shape.second(tower), w, w, w, shape.bias(1) + tower * w}.matrix(finished, true);
  }
  record.weights["readout"] =
      Layer{shape.u_head(), shape.u_outputs, w, shape.u_outputs, shape.u_bias()}.matrix(finished, false,
                                                                                        shape.inputs);
  record.weights[v_prefix + "readout"] =
      Layer{shape.v_head(), shape.v_outputs, w, shape.v_outputs, shape.v_bias()}.matrix(finished, false);
  Architecture{.linear_at = 1, .activation = Nonlinearity::leaky_relu}.describe(record);
}

}  // namespace cuspde::paper
