// Matrix products, the networks' passes and Adam's step.

#include "kernels/cpu/cpu_kernels.hpp"
#include "kernels/cpu/partner.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/network.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/cpu/activation-inl.hpp"
#include "kernels/cpu/product-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cuspde::cpu::HWY_NAMESPACE {
namespace {

/// A matrix [inputs][outputs] among one replica's weights, applied to the batch of a pass.
struct Layer {
  const NetworkPass& pass;
  int replica;
  int offset;
  int inputs;
  int outputs;
  int stride = outputs;

  [[nodiscard]] const float* weights() const { return pass.weights.row(replica) + offset; }

  /// out = W' in + bias
  void propagate(Rows<const float> in, const float* bias, Rows<float> out) const {
    multiply({.rows = outputs,
              .columns = padded(pass.input.samples),
              .depth = inputs,
              .a = weights(),
              .a_row_stride = 1,
              .a_depth_stride = stride,
              .b = in,
              .c = out,
              .bias = bias});
  }

  /// in = W out
  void propagate_back(Rows<const float> out, Rows<float> in) const {
    multiply({.rows = inputs,
              .columns = padded(pass.input.samples),
              .depth = outputs,
              .a = weights(),
              .a_row_stride = stride,
              .a_depth_stride = 1,
              .b = out,
              .c = in});
  }

  /// The gradient by W is in delta'.
  void differentiate(Rows<const float> in, Rows<const float> delta, float* gradient) const {
    correlate({.rows = inputs,
               .columns = outputs,
               .samples = pass.input.samples,
               .a = in,
               .b = delta,
               .c = {gradient, stride}});
  }
};

/// One step of one replica.
class Adam {
 public:
  Adam(const Optimiser& optimiser, const Schedule& schedule, int ahead, int replica)
      : optimiser_(optimiser), schedule_(schedule), replica_(replica), factors_(adam_step(schedule, ahead)) {}

  /// Moves the `size` weights from `first` on, whose gradients these are.
  void update(int first, int size, const float* gradients) const {
    float* weights = optimiser_.weights.row(replica_) + first;
    float* means = optimiser_.mean.row(replica_) + first;
    float* squares = optimiser_.square.row(replica_) + first;
    const Vector kept = splat(factors_.kept);
    const Vector step = splat(factors_.step);
    const Vector epsilon = splat(factors_.epsilon);
    const Vector mean_share = splat(1 - schedule_.beta1);
    const Vector square_share = splat(1 - schedule_.beta2);
    each_vector(std::clamp(schedule_.decayed - first, 0, size), [&](int i, int count) HWY_ATTR {
      store_first(kept * load_first(weights + i, count), weights + i, count);
    });
    each_vector(size, [&](int i, int count) HWY_ATTR {
      const Vector gradient = load_first(gradients + i, count);
      const Vector weight = load_first(weights + i, count);
      Vector mean = load_first(means + i, count);
      Vector square = load_first(squares + i, count);
      mean = hn::MulAdd(mean_share, gradient - mean, mean);
      square = hn::MulAdd(square_share, hn::MulSub(gradient, gradient, square), square);
      store_first(mean, means + i, count);
      store_first(square, squares + i, count);
      const Vector direction = mean * quick_reciprocal(quick_sqrt(square) + epsilon);
      store_first(hn::NegMulAdd(step, direction, weight), weights + i, count);
    });
  }

 private:
  const Optimiser& optimiser_;
  const Schedule& schedule_;
  int replica_;
  AdamStep factors_;
};

/// One of the two networks past its first product.
struct Tower {
  Units lower;
  Units upper;
  Layer second;
  Layer head;
  int head_bias;

  Tower(const NetworkPass& pass, int replica, int tower)
      : lower{pass, replica, tower * pass.shape.width, pass.shape.width},
        upper{pass, replica, (2 + tower) * pass.shape.width, pass.shape.width},
        second{pass, replica, pass.shape.second(tower), pass.shape.width, pass.shape.width},
        head{pass, replica, tower == 0 ? pass.shape.u_head() : pass.shape.v_head(), pass.shape.width,
             tower == 0 ? pass.shape.u_outputs : pass.shape.v_outputs},
        head_bias(tower == 0 ? pass.shape.u_bias() : pass.shape.v_bias()) {}
};

Layer first_layer(const NetworkPass& pass, int replica, int towers) {
  return {pass, replica, 0, pass.shape.inputs, towers * pass.shape.width, 2 * pass.shape.width};
}

Rows<const float> reading(const Units& units, const Floats& view) {
  return {view, units.replica, units.first};
}

void run_hidden_layer(const Layer& layer, Rows<const float> in, const Units& units) {
  const NetworkShape& shape = layer.pass.shape;
  layer.propagate(in, shape.batch_norm ? nullptr : units.bias(), units.products());
  if (shape.activation == Activation::silu) {
    activate_units<Activation::silu>(units);
  } else {
    activate_units<Activation::leaky_relu>(units);
  }
}

/// The partner takes U, the smaller network, since it makes the samples too.
template <class Work>
void each_tower(int towers, Partner* partner, const Work& work) {
  if (partner != nullptr && towers == 2) return partner->share([&] { work(0); }, [&] { work(1); });
  for (int index = 0; index < towers; ++index) work(index);
}

/// With `adam`, each matrix takes its step as soon as the pass is done with it. On one thread their gradients
/// then share one place, which stays in the cache.
void backpropagate(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient, float* gradient,
                   int replica, const Adam* adam, Partner* partner) {
  const auto finish = [&](const Layer& layer, Rows<const float> in, Rows<const float> delta) HWY_ATTR {
    float* place = gradient + (adam != nullptr && partner == nullptr ? layer.offset % lanes : layer.offset);
    layer.differentiate(in, delta, place);
    if (adam == nullptr) return;
    // The step goes faster on aligned vectors.
    const int size = layer.inputs * layer.outputs;
    const int unaligned = std::min((lanes - layer.offset % lanes) % lanes, size);
    adam->update(layer.offset, unaligned, place);
    adam->update(layer.offset + unaligned, size - unaligned, place + unaligned);
  };
  each_tower(2, partner, [&](int index) HWY_ATTR {
    const Tower tower(pass, replica, index);
    const Rows<const float> by_output{index == 0 ? u_gradient : v_gradient, replica};
    each_vector(tower.head.outputs, [&](int j, int count) HWY_ATTR {
      store_first(row_totals({by_output[j], by_output.stride}, count, pass.input.samples),
                  gradient + tower.head_bias + j, count);
    });
    tower.head.propagate_back(by_output, tower.upper.of(pass.delta));
    finish(tower.head, reading(tower.upper, pass.hidden), by_output);
    deactivate_units(tower.upper, gradient);
    tower.second.propagate_back(reading(tower.upper, pass.delta), tower.lower.of(pass.delta));
    finish(tower.second, reading(tower.lower, pass.hidden), reading(tower.upper, pass.delta));
    deactivate_units(tower.lower, gradient);
  });
  finish(first_layer(pass, replica, 2), {pass.input, replica}, {pass.delta, replica});
}

}  // namespace

void multiply_here(Floats result, const Factor& left, const Factor& right, Into into, int replica) {
  if (right.transposed) {
    return correlate({.rows = result.rows,
                      .columns = result.samples,
                      .samples = left.matrix.samples,
                      .a = {left.matrix, replica},
                      .b = {right.matrix, replica},
                      .c = {result, replica},
                      .accumulate = into == Into::add});
  }
  multiply({.rows = result.rows,
            .columns = result.samples,
            .depth = left.transposed ? left.matrix.rows : left.matrix.samples,
            .a = left.matrix.row(replica),
            .a_row_stride = left.transposed ? 1 : left.matrix.row_stride,
            .a_depth_stride = left.transposed ? left.matrix.row_stride : 1,
            .b = {right.matrix, replica},
            .c = {result, replica},
            .accumulate = into == Into::add});
}

void forward_here(const NetworkPass& pass, int replica, Partner* partner) {
  const int towers = pass.v.empty() ? 1 : 2;
  run_hidden_layer(first_layer(pass, replica, towers), {pass.input, replica},
                   {pass, replica, 0, towers * pass.shape.width});
  each_tower(towers, partner, [&](int index) HWY_ATTR {
    const Tower tower(pass, replica, index);
    run_hidden_layer(tower.second, reading(tower.lower, pass.hidden), tower.upper);
    tower.head.propagate(reading(tower.upper, pass.hidden), pass.weights.row(replica) + tower.head_bias,
                         {index == 0 ? pass.u : pass.v, replica});
  });
}

void backward_here(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient, Floats gradient,
                   int replica) {
  backpropagate(pass, u_gradient, v_gradient, gradient.row(replica), replica, nullptr, nullptr);
}

void descend_here(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
                  const Optimiser& optimiser, const Schedule& schedule, int ahead, int replica,
                  Partner* partner) {
  const Adam adam(optimiser, schedule, ahead, replica);
  float* gradient = optimiser.gradient.row(replica);
  backpropagate(pass, u_gradient, v_gradient, gradient, replica, &adam, partner);
  const int biases = pass.shape.bias(0);
  adam.update(biases, pass.shape.size() - biases, gradient + biases);
}

void input_gradient_here(const NetworkPass& pass, int output, Floats gradient, int replica) {
  const Tower tower(pass, replica, 0);
  const int samples = pass.input.samples;
  const Slopes upper(tower.upper);
  const Slopes lower(tower.lower);
  for (int j = 0; j < pass.shape.width; ++j) {
    const Vector weight = splat(tower.head.weights()[j * tower.head.stride + output]);
    float* delta = tower.upper.of(pass.delta)[j];
    for (int s = 0; s < samples; s += lanes) store(weight * upper(j, s), delta + s);
  }
  tower.second.propagate_back(reading(tower.upper, pass.delta), tower.lower.of(pass.delta));
  for (int j = 0; j < pass.shape.width; ++j) {
    float* delta = tower.lower.of(pass.delta)[j];
    for (int s = 0; s < samples; s += lanes) store(load(delta + s) * lower(j, s), delta + s);
  }
  first_layer(pass, replica, 1).propagate_back(reading(tower.lower, pass.delta), {gradient, replica});
}

void adam_here(const Optimiser& optimiser, const Schedule& schedule, int ahead, int replica) {
  Adam(optimiser, schedule, ahead, replica)
      .update(0, optimiser.weights.samples, optimiser.gradient.row(replica));
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cuspde::cpu {

HWY_EXPORT(multiply_here);
HWY_EXPORT(forward_here);
HWY_EXPORT(backward_here);
HWY_EXPORT(descend_here);
HWY_EXPORT(input_gradient_here);
HWY_EXPORT(adam_here);

void multiply(Floats result, const Factor& left, const Factor& right, Into into, int replica) {
  HWY_DYNAMIC_DISPATCH(multiply_here)(result, left, right, into, replica);
}

void forward(const NetworkPass& pass, int replica, Partner* partner) {
  HWY_DYNAMIC_DISPATCH(forward_here)(pass, replica, partner);
}

void backward(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient, Floats gradient,
              int replica) {
  HWY_DYNAMIC_DISPATCH(backward_here)(pass, u_gradient, v_gradient, gradient, replica);
}

void descend(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
             const Optimiser& optimiser, const Schedule& schedule, int ahead, int replica, Partner* partner) {
  HWY_DYNAMIC_DISPATCH(descend_here)(pass, u_gradient, v_gradient, optimiser, schedule, ahead, replica,
                                     partner);
}

void input_gradient(const NetworkPass& pass, int output, Floats gradient, int replica) {
  HWY_DYNAMIC_DISPATCH(input_gradient_here)(pass, output, gradient, replica);
}

void adam(const Optimiser& optimiser, const Schedule& schedule, int ahead, int replica) {
  HWY_DYNAMIC_DISPATCH(adam_here)(optimiser, schedule, ahead, replica);
}

}  // namespace cuspde::cpu
#endif
