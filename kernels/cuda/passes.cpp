#include "kernels/cuda/passes.hpp"

#include "kernels/cuda/layer_kernels.hpp"
#include "kernels/cuda/product.hpp"

namespace cuspde::gpu {
namespace {

constexpr int u_tower = 0;
constexpr int v_tower = 1;

int towers(const NetworkPass& pass) { return pass.v.empty() ? 1 : 2; }

/// The matrices in a flat vector of weights, or of their gradient.
template <class T>
struct Matrices {
  NetworkShape shape;
  View<T> flat;

  [[nodiscard]] View<T> at(int offset, int rows, int columns) const {
    return {flat.data + offset, flat.replicas, rows, columns, flat.replica_stride, columns};
  }
  [[nodiscard]] View<T> first(int towers) const {
    return at(0, shape.inputs, 2 * shape.width).slice_samples(0, towers * shape.width);
  }
  [[nodiscard]] View<T> second(int tower) const { return at(shape.second(tower), shape.width, shape.width); }
  [[nodiscard]] View<T> v_head() const { return at(shape.v_head(), shape.width, shape.v_outputs); }
};

/// A buffer may be larger than the pass: the input says how many replicas and samples count.
template <class T>
View<T> rows(const NetworkPass& pass, View<T> buffer, int first, int count) {
  buffer.replicas = pass.input.replicas;
  return buffer.slice_rows(first, count).slice_samples(0, pass.input.samples);
}

/// The units of one tower, or of `count` side by side, in `hidden` or `delta`.
Floats units(const NetworkPass& pass, Floats buffer, int layer, int tower, int count = 1) {
  return rows(pass, buffer, (2 * layer + tower) * pass.shape.width, count * pass.shape.width);
}

}  // namespace

void forward(const Queue& queue, const NetworkPass& pass) {
  const Matrices<const float> weights{pass.shape, pass.weights};
  multiply(queue.blas, units(pass, pass.hidden, 0, u_tower, towers(pass)),
           transposed(weights.first(towers(pass))), {rows(pass, pass.input, 0, pass.shape.inputs)});
  activate_layer(queue.stream, pass, 0);
  for (int tower = 0; tower < towers(pass); ++tower) {
    multiply(queue.blas, units(pass, pass.hidden, 1, tower), transposed(weights.second(tower)),
             {units(pass, pass.hidden, 0, tower)});
  }
  activate_layer(queue.stream, pass, 1);
  if (!pass.v.empty()) {
    multiply(queue.blas, rows(pass, pass.v, 0, pass.shape.v_outputs), transposed(weights.v_head()),
             {units(pass, pass.hidden, 1, v_tower)});
  }
  finish_heads(queue.stream, pass);
}

// For a layer y = W'a: the gradient by W is a delta', and that by a is W delta.
void backward(const Queue& queue, const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
              Floats gradient) {
  gradient.replicas = pass.input.replicas;
  const Matrices<const float> weights{pass.shape, pass.weights};
  const Matrices<float> by{pass.shape, gradient};
  if (!pass.v.empty()) {
    const ConstFloats above = rows(pass, v_gradient, 0, pass.shape.v_outputs);
    multiply(queue.blas, by.v_head(), {units(pass, pass.hidden, 1, v_tower)}, transposed(above));
    multiply(queue.blas, units(pass, pass.delta, 1, v_tower), {weights.v_head()}, {above});
  }
  differentiate_layer(queue.stream, pass, 1, u_gradient, v_gradient, gradient);
  for (int tower = 0; tower < towers(pass); ++tower) {
    const ConstFloats above = units(pass, pass.delta, 1, tower);
    multiply(queue.blas, by.second(tower), {units(pass, pass.hidden, 0, tower)}, transposed(above));
    multiply(queue.blas, units(pass, pass.delta, 0, tower), {weights.second(tower)}, {above});
  }
  differentiate_layer(queue.stream, pass, 0, u_gradient, v_gradient, gradient);
  multiply(queue.blas, by.first(towers(pass)), {rows(pass, pass.input, 0, pass.shape.inputs)},
           transposed(units(pass, pass.delta, 0, u_tower, towers(pass))));
}

void input_gradient(const Queue& queue, const NetworkPass& pass, int output, Floats gradient) {
  const Matrices<const float> weights{pass.shape, pass.weights};
  const Floats below = units(pass, pass.delta, 0, u_tower);
  chain_layer(queue.stream, pass, 1, output);
  multiply(queue.blas, below, {weights.second(u_tower)}, {units(pass, pass.delta, 1, u_tower)});
  chain_layer(queue.stream, pass, 0, output);
  multiply(queue.blas, rows(pass, gradient, 0, pass.shape.inputs), {weights.first(1)}, {below});
}

}  // namespace cuspde::gpu
