#pragma once

// The solver's kernels, on the caller's device memory and stream. This header needs none of CUDA's.
//
// Arrays are dense floats, [replica][row][sample], and a result must not overlap another argument. A kernel
// call only queues work, so it can be captured in a CUDA graph; constructors and `set_` calls allocate or
// wait, and cannot. An object is for one thread at a time, and must outlive the graphs that captured it.
// Everything throws InputError or DeviceError.

#include <cstdint>
#include <memory>
#include <span>

#include <cuspde/export.hpp>
#include <cuspde/noise.hpp>
#include <cuspde/problem.hpp>
#include <cuspde/solution.hpp>

struct CUstream_st;

namespace cuspde::cuda {

struct Queue {
  /// A cudaStream_t of that device. Null is the legacy default stream.
  CUstream_st* stream = nullptr;
  int device = 0;
};

struct Batch {
  int replicas = 1;
  int samples = 64;
};

/// The kernels of one time step of the paper's scheme, for one problem.
class CUSPDE_API Step {
 public:
  /// One replica for each noise path. `seed` and the replica's index decide its Brownian increments.
  Step(const Problem& problem, std::span<const NoisePath> noise, int samples, std::uint64_t seed,
       Queue queue);

  /// Must come before the kernels. `t_next` is the end nearer the data: the later one for a terminal problem.
  void set_times(double t, double t_next);

  /// Draws dW, of d rows. A counter on the device moves on, so each call or replay draws new ones.
  void increments(float* dW);
  /// x_next = x + mu(t, x) dt + sigma(t, x) dW, each of d rows.
  void euler(float* x_next, const float* x, const float* dW);
  /// The problem's data h(x), of k rows.
  void data(float* u, const float* x);
  /// psi = u_next + g(t_next, x_next, u_next) dB, of k rows.
  void predict(float* psi, const float* x_next, const float* u_next);

  struct Samples {
    const float* x;
    const float* dW;
    const float* psi;
    const float* u;
    /// k d rows, [k][d].
    const float* z;
  };
  struct Loss {
    /// One row: |psi - z dW + f(t, x, u, z) dt - u|^2.
    float* loss;
    /// The gradient of its mean over the samples.
    float* by_u;
    float* by_z;
  };
  void residual(const Loss& result, const Samples& samples);

 private:
  struct State;
  std::unique_ptr<State, void (*)(State*)> state_;
};

/// Two perceptrons on the same inputs, U and V, each with two hidden layers.
struct Shape {
  int inputs = 1;
  int width = 32;
  int u_outputs = 1;
  int v_outputs = 1;
  /// The paper's hidden layers, with batch normalisation and leaky ReLU, in place of SiLU.
  bool batch_norm = false;
};

/// The networks' passes and Adam. The weights and their gradient are the caller's, [replica][weight_count()],
/// in the order that the manual's GPU page gives.
class CUSPDE_API Networks {
 public:
  Networks(const Shape& shape, Batch batch, Queue queue);

  [[nodiscard]] int weight_count() const;
  /// Adam's rate, which starts as 0.001. It lives on the device, so a captured step follows it.
  void set_rate(float rate);

  void forward(float* u, float* v, const float* weights, const float* input);
  /// The weights' gradient, summed over the samples. Follows `forward` with the same weights and input.
  void backward(float* gradient, const float* weights, const float* input, const float* by_u,
                const float* by_v);
  /// One step, with betas of 0.9 and 0.999. This object keeps the moments and the count of steps.
  void adam(float* weights, const float* gradient);

 private:
  struct State;
  std::unique_ptr<State, void (*)(State*)> state_;
};

/// A solution on one noise path and at one time, ready for many points.
class CUSPDE_API Snapshot {
 public:
  Snapshot(const Solution& solution, int path, double t, int samples, Queue queue);

  /// `Solution::at` in float: x is [d][sample], and u is [k][sample]. Nothing on the device can throw or
  /// warn, so a point far outside the region gives an extrapolation, or a NaN.
  void evaluate(float* u, const float* x);

 private:
  struct State;
  std::unique_ptr<State, void (*)(State*)> state_;
};

}  // namespace cuspde::cuda
