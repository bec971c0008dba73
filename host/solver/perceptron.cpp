#include "host/solver/perceptron.hpp"

#include <numeric>

namespace cuspde {
namespace {

/// A matrix [in][out] among the weights, with its bias.
struct Layer {
  const float* matrix;
  const float* bias;
  int outputs;
  int stride = outputs;

  [[nodiscard]] std::vector<double> forward(std::span<const double> in) const {
    std::vector<double> out(bias, bias + outputs);
    for (std::size_t i = 0; i < in.size(); ++i) {
      for (int o = 0; o < outputs; ++o) out[o] += in[i] * matrix[i * stride + o];
    }
    return out;
  }

  [[nodiscard]] std::vector<double> backward(std::span<const double> out, std::size_t inputs) const {
    std::vector<double> in(inputs);
    for (std::size_t i = 0; i < inputs; ++i)
      in[i] = std::inner_product(out.begin(), out.end(), matrix + i * stride, 0.0);
    return in;
  }
};

struct Hidden {
  Hidden(const Layer& of, Activation activation, std::span<const double> in)
      : layer(of), inputs(in.size()), values(of.forward(in)), slopes(values.size()) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      const auto [value, slope] = activate(activation, values[i]);
      values[i] = value;
      slopes[i] = slope;
    }
  }

  [[nodiscard]] std::vector<double> backward(std::vector<double> by_value) const {
    for (std::size_t i = 0; i < by_value.size(); ++i) by_value[i] *= slopes[i];
    return layer.backward(by_value, inputs);
  }

  Layer layer;
  std::size_t inputs;
  std::vector<double> values;
  std::vector<double> slopes;
};

}  // namespace

Perception perceive(const NetworkShape& shape, std::span<const float> weights, std::span<const double> inputs,
                    int differentiated) {
  const int width = shape.width;
  Perception seen;
  for (const int tower : {0, 1}) {
    const int half = tower * width;
    const Hidden lower({&weights[half], &weights[shape.bias(0) + half], width, 2 * width}, shape.activation,
                       inputs);
    const Hidden upper({&weights[shape.second(tower)], &weights[shape.bias(1) + half], width},
                       shape.activation, lower.values);
    if (tower == 1) {
      seen.v =
          Layer{&weights[shape.v_head()], &weights[shape.v_bias()], shape.v_outputs}.forward(upper.values);
      continue;
    }
    const Layer head{&weights[shape.u_head()], &weights[shape.u_bias()], shape.u_outputs};
    seen.u = head.forward(upper.values);
    seen.units = upper.values;
    for (int j = 0; j < differentiated; ++j) {
      std::vector<double> chosen(shape.u_outputs);
      chosen[j] = 1;
      const std::vector<double> row = lower.backward(upper.backward(head.backward(chosen, width)));
      seen.gradient.insert(seen.gradient.end(), row.begin(), row.end());
    }
  }
  return seen;
}

}  // namespace cuspde
