#include <cmath>
#include <limits>
#include <vector>

#include "host/cuda_api/arrays.hpp"
#include "host/gpu/gpus.hpp"
#include "host/tape/arena.hpp"

namespace cuspde::cuda {
namespace {

/// These limits keep the count of weights within an int.
NetworkShape checked_shape(const Shape& shape) {
  return {.inputs = in_range("inputs", shape.inputs, 100'000),
          .width = in_range("width", shape.width, 4096),
          .u_outputs = in_range("u_outputs", shape.u_outputs, 100'000),
          .v_outputs = in_range("v_outputs", shape.v_outputs, 100'000),
          .activation = shape.batch_norm ? Activation::leaky_relu : Activation::silu,
          .batch_norm = shape.batch_norm};
}

}  // namespace

struct Networks::State {
  State(const Shape& wanted, Batch size, Queue queue)
      : shape(checked_shape(wanted)),
        batch{in_range("replicas", size.replicas, 1 << (32 - run_bits)),
              in_range("samples", size.samples, most_samples)},
        device(open_gpu(queue.device, queue.stream)),
        arena(*device, batch.replicas),
        buffers(arena.take_pass(shape, batch.samples, true)),
        mean(arena.take(1, shape.size())),
        square(arena.take(1, shape.size())),
        schedules(arena.take_schedules()) {
    arena.clear(mean);
    arena.clear(square);
    const Schedule endless{
        .iterations = std::numeric_limits<std::int32_t>::max(), .rate = 1e-3F, .final_rate = 1e-3F};
    arena.upload(schedules, std::vector(batch.replicas, endless));
  }

  template <class T>
  View<T> flat(const char* name, T* pointer) const {
    return dense(name, pointer, {batch.replicas, shape.size()}, 1);
  }

  [[nodiscard]] NetworkPass pass(const float* weights, const float* input) const {
    NetworkPass result = buffers;
    result.weights = flat("weights", weights);
    result.input = dense("input", input, batch, shape.inputs);
    return result;
  }

  NetworkShape shape;
  Batch batch;
  std::unique_ptr<Device> device;
  Arena arena;
  NetworkPass buffers;
  Floats mean;
  Floats square;
  Schedule* schedules;
  bool forwarded = false;
};

Networks::Networks(const Shape& shape, Batch batch, Queue queue)
    : state_(make_state<State>(shape, batch, queue)) {}

int Networks::weight_count() const { return state_->shape.size(); }

void Networks::set_rate(float rate) {
  if (!(rate >= 0 && std::isfinite(rate))) throw InputError(fmt::format("Adam's rate cannot be {}", rate));
  const State& s = *state_;
  Schedule schedule;
  s.device->download(&schedule, s.schedules, sizeof schedule);
  schedule.rate = schedule.final_rate = rate;
  s.arena.upload(s.schedules, std::vector(s.batch.replicas, schedule));
}

void Networks::forward(float* u, float* v, const float* weights, const float* input) {
  State& s = *state_;
  NetworkPass pass = s.pass(weights, input);
  pass.u = dense("u", u, s.batch, s.shape.u_outputs);
  pass.v = dense("v", v, s.batch, s.shape.v_outputs);
  s.device->forward(pass);
  s.forwarded = true;
}

void Networks::backward(float* gradient, const float* weights, const float* input, const float* by_u,
                        const float* by_v) {
  const State& s = *state_;
  if (!s.forwarded) throw InputError("call forward before backward");
  NetworkPass pass = s.pass(weights, input);
  // A backward pass only asks whether V ran, and the caller may have freed its outputs since.
  pass.v = pass.hidden;
  s.device->backward(pass, dense("by_u", by_u, s.batch, s.shape.u_outputs),
                     dense("by_v", by_v, s.batch, s.shape.v_outputs), s.flat("gradient", gradient));
}

void Networks::adam(float* weights, const float* gradient) {
  const State& s = *state_;
  // The step only reads the gradient.
  const Floats read_only = s.flat("gradient", const_cast<float*>(gradient));
  s.device->adam({s.flat("weights", weights), read_only, s.mean, s.square}, s.schedules, 0);
  s.device->tick(s.schedules, s.batch.replicas, {.iterations = 1});
}

}  // namespace cuspde::cuda
