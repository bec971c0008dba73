#include "kernels/cuda/layer_kernels.hpp"

#include "kernels/cuda/launch.cuh"
#include "kernels/cuda/row_total.cuh"

namespace cuspde::gpu {
namespace {

__host__ __device__ int units(const NetworkPass& pass) { return (pass.v.empty() ? 1 : 2) * pass.shape.width; }

__host__ __device__ int outputs(const NetworkPass& pass) {
  return pass.shape.u_outputs + (pass.v.empty() ? 0 : pass.shape.v_outputs);
}

/// A unit's row in `hidden`, `slope`, `normalised` and `delta`.
__device__ int row_of(const NetworkShape& shape, int layer, int unit) {
  return 2 * layer * shape.width + unit;
}

__device__ void store_activation(const NetworkPass& pass, Place place, float a) {
  const Activated<float> activated = activate(pass.shape.activation, a);
  pass.hidden.row(place.replica, place.row)[place.sample] = activated.value;
  if (!pass.slope.empty()) pass.slope.row(place.replica, place.row)[place.sample] = activated.slope;
}

/// hidden = act(product + bias)
__global__ void __launch_bounds__(block_threads) activate_kernel(NetworkPass pass, int layer) {
  const auto [replica, unit, sample] = my_entry(units(pass), pass.input.samples);
  if (unit >= units(pass) || sample >= pass.input.samples) return;
  const int row = row_of(pass.shape, layer, unit);
  const float bias = pass.weights.row(replica)[pass.shape.bias(layer) + unit];
  store_activation(pass, {replica, row, sample}, pass.hidden.row(replica, row)[sample] + bias);
}

/// hidden = act(gain (product - mean) / sqrt(variance + epsilon) + bias)
__global__ void __launch_bounds__(block_threads) normalise_kernel(NetworkPass pass, int layer) {
  const NetworkShape& shape = pass.shape;
  const auto [replica, unit, first] = my_row(units(pass));
  const int samples = unit < units(pass) ? pass.input.samples : 0;
  const int row = row_of(shape, layer, unit < units(pass) ? unit : 0);
  const float* product = pass.hidden.row(replica, row);
  const auto count = static_cast<float>(pass.input.samples);

  float sum = 0;
  for (int s = first; s < samples; s += line_length()) sum += product[s];
  const float mean = row_total(sum) / count;
  float squares = 0;
  for (int s = first; s < samples; s += line_length()) squares += (product[s] - mean) * (product[s] - mean);
  const float scale = 1 / std::sqrt(row_total(squares) / count + batch_norm_epsilon);
  if (samples == 0) return;

  if (first == 0) {
    pass.statistics.row(replica)[row] = mean;
    pass.statistics.row(replica)[4 * shape.width + row] = scale;
  }
  const float gain = pass.weights.row(replica)[shape.gain(layer) + unit];
  const float bias = pass.weights.row(replica)[shape.bias(layer) + unit];
  for (int s = first; s < samples; s += line_length()) {
    const float normalised = (product[s] - mean) * scale;
    if (!pass.normalised.empty()) pass.normalised.row(replica, row)[s] = normalised;
    store_activation(pass, {replica, row, s}, gain * normalised + bias);
  }
}

/// u = head' hidden + bias, and v += bias
__global__ void __launch_bounds__(block_threads) heads_kernel(NetworkPass pass) {
  const NetworkShape& shape = pass.shape;
  const auto [replica, output, sample] = my_entry(outputs(pass), pass.input.samples);
  if (output >= outputs(pass) || sample >= pass.input.samples) return;
  const float* weights = pass.weights.row(replica);
  // V's biases follow U's.
  float value = weights[shape.u_bias() + output];
  if (output >= shape.u_outputs) {
    pass.v.row(replica, output - shape.u_outputs)[sample] += value;
    return;
  }
  for (int unit = 0; unit < shape.width; ++unit) {
    value += weights[shape.u_head() + unit * shape.u_outputs + output] *
             pass.hidden.row(replica, row_of(shape, 1, unit))[sample];
  }
  pass.u.row(replica, output)[sample] = value;
}

/// The sums over a row of a gradient, and of the gradient times some other row.
struct Sums {
  float plain;
  float weighted;

  __device__ void operator+=(const Sums& other) {
    plain += other.plain;
    weighted += other.weighted;
  }
};

/// The last layer has a line of threads for each unit, then for each output's bias, then for each entry of
/// U's head.
__host__ __device__ int gradient_lines(const NetworkPass& pass, int layer) {
  return units(pass) + (layer == 0 ? 0 : outputs(pass) + pass.shape.width * pass.shape.u_outputs);
}

/// delta = slope times the gradient by the activation, which for U's last layer is head u_gradient.
__device__ Sums through_activation(const NetworkPass& pass, int layer, Place line, ConstFloats u_gradient) {
  const NetworkShape& shape = pass.shape;
  const int row = row_of(shape, layer, line.row);
  float* delta = pass.delta.row(line.replica, row);
  Sums sums{};
  for (int s = line.sample; s < pass.input.samples; s += line_length()) {
    float value = 0;
    if (layer == 1 && line.row < shape.width) {
      const float* head = pass.weights.row(line.replica) + shape.u_head() + line.row * shape.u_outputs;
      for (int output = 0; output < shape.u_outputs; ++output) {
        value += head[output] * u_gradient.row(line.replica, output)[s];
      }
    } else {
      value = delta[s];
    }
    value *= pass.slope.row(line.replica, row)[s];
    delta[s] = value;
    sums += {value, shape.batch_norm ? value * pass.normalised.row(line.replica, row)[s] : 0};
  }
  return sums;
}

/// delta = gain scale (delta - mean(delta) - normalised mean(delta normalised))
__device__ void through_normalisation(const NetworkPass& pass, int layer, Place line, Sums sums) {
  const int row = row_of(pass.shape, layer, line.row);
  const float factor = pass.weights.row(line.replica)[pass.shape.gain(layer) + line.row] *
                       pass.statistics.row(line.replica)[4 * pass.shape.width + row];
  const float* normalised = pass.normalised.row(line.replica, row);
  float* delta = pass.delta.row(line.replica, row);
  const auto count = static_cast<float>(pass.input.samples);
  for (int s = line.sample; s < pass.input.samples; s += line_length()) {
    delta[s] = factor * (delta[s] - (sums.plain + normalised[s] * sums.weighted) / count);
  }
}

__global__ void __launch_bounds__(block_threads)
    differentiate_kernel(NetworkPass pass, int layer, ConstFloats u_gradient, ConstFloats v_gradient,
                         Floats gradient) {
  const NetworkShape& shape = pass.shape;
  const Place line = my_row(gradient_lines(pass, layer));
  const bool present = line.row < gradient_lines(pass, layer);
  const int output = line.row - units(pass);
  const int entry = output - outputs(pass);

  Sums sums{};
  int target = 0;
  if (output < 0) {
    target = shape.bias(layer) + line.row;
    sums = through_activation(pass, layer, line, u_gradient);
  } else if (present && entry < 0) {
    target = shape.u_bias() + output;
    const float* row = output < shape.u_outputs ? u_gradient.row(line.replica, output)
                                                : v_gradient.row(line.replica, output - shape.u_outputs);
    for (int s = line.sample; s < pass.input.samples; s += line_length()) sums.plain += row[s];
  } else if (present) {
    target = shape.u_head() + entry;
    const float* hidden = pass.hidden.row(line.replica, row_of(shape, 1, entry / shape.u_outputs));
    const float* row = u_gradient.row(line.replica, entry % shape.u_outputs);
    for (int s = line.sample; s < pass.input.samples; s += line_length()) sums.plain += hidden[s] * row[s];
  }
  sums = row_total(sums);

  if (present && line.sample == 0) gradient.row(line.replica)[target] = sums.plain;
  if (output < 0 && shape.batch_norm) {
    if (line.sample == 0) gradient.row(line.replica)[shape.gain(layer) + line.row] = sums.weighted;
    through_normalisation(pass, layer, line, sums);
  }
}

/// delta = slope delta, where the last layer starts from a column of U's head
__global__ void __launch_bounds__(block_threads) chain_kernel(NetworkPass pass, int layer, int output) {
  const NetworkShape& shape = pass.shape;
  const auto [replica, unit, sample] = my_entry(shape.width, pass.input.samples);
  if (unit >= shape.width || sample >= pass.input.samples) return;
  const int row = row_of(shape, layer, unit);
  float& delta = pass.delta.row(replica, row)[sample];
  const float above =
      layer == 1 ? pass.weights.row(replica)[shape.u_head() + unit * shape.u_outputs + output] : delta;
  delta = above * pass.slope.row(replica, row)[sample];
}

}  // namespace

void activate_layer(cudaStream_t stream, const NetworkPass& pass, int layer) {
  const ConstFloats& input = pass.input;
  if (pass.shape.batch_norm) {
    launch("normalise_kernel", normalise_kernel, stream,
           over_rows<float>(input.replicas, units(pass), input.samples), pass, layer);
  } else {
    launch("activate_kernel", activate_kernel, stream,
           over_entries(input.replicas, units(pass), input.samples), pass, layer);
  }
}

void finish_heads(cudaStream_t stream, const NetworkPass& pass) {
  launch("heads_kernel", heads_kernel, stream,
         over_entries(pass.input.replicas, outputs(pass), pass.input.samples), pass);
}

void differentiate_layer(cudaStream_t stream, const NetworkPass& pass, int layer, ConstFloats u_gradient,
                         ConstFloats v_gradient, Floats gradient) {
  launch("differentiate_kernel", differentiate_kernel, stream,
         over_rows<Sums>(pass.input.replicas, gradient_lines(pass, layer), pass.input.samples), pass, layer,
         u_gradient, v_gradient, gradient);
}

void chain_layer(cudaStream_t stream, const NetworkPass& pass, int layer, int output) {
  launch("chain_kernel", chain_kernel, stream,
         over_entries(pass.input.replicas, pass.shape.width, pass.input.samples), pass, layer, output);
}

}  // namespace cuspde::gpu
