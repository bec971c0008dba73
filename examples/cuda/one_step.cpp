// Trains one time step of the paper's scheme with cuspde's kernels, on this program's own memory and stream,
// replaying one captured iteration. It fails unless U ends near the step's exact solution.
//
//   nvcc -std=c++20 one_step.cpp $(pkg-config --cflags --libs cuspde)

#include <cuda_runtime_api.h>

#include <cmath>
#include <iostream>
#include <memory>
#include <random>
#include <stdexcept>
#include <vector>

#include <cuspde/cuda.hpp>
#include <cuspde/cuspde.hpp>

namespace {

void check(cudaError_t status) {
  if (status != cudaSuccess) throw std::runtime_error(cudaGetErrorString(status));
}

/// Owns the handle that `make` writes.
template <class T, class Make, class Release>
std::shared_ptr<T> own(Make make, Release release) {
  T* handle = nullptr;
  check(make(&handle));
  return {handle, release};
}

std::vector<float> uniform(int count, float range) {
  std::mt19937 bits(count);
  std::vector<float> values(count);
  for (float& value : values) value = std::uniform_real_distribution(-range, range)(bits);
  return values;
}

}  // namespace

int main() try {
  if (const auto machine = cuspde::machine(); machine.gpus.empty()) {
    throw std::runtime_error("there is no usable GPU: " + machine.why_no_gpu);
  }
  constexpr int d = 2;
  constexpr int n = 128;
  const auto problem = cuspde::Problem::from({.dim = d,
                                              .horizon = 0.1,
                                              .diffusion = "dW",
                                              .driver = {"-u"},
                                              .noise = {"dB"},
                                              .terminal = {"sum(x)"},
                                              .low = {-1},
                                              .high = {1}});
  const cuspde::NoisePath noise({0, 0.1}, {0, 0.3});

  const auto owned = own<CUstream_st>(
      [](auto* out) { return cudaStreamCreateWithFlags(out, cudaStreamNonBlocking); }, cudaStreamDestroy);
  cudaStream_t stream = owned.get();
  std::vector<std::shared_ptr<void>> memory;
  const auto array = [&](int count) {
    memory.push_back(own<void>([&](void** out) { return cudaMalloc(out, count * sizeof(float)); }, cudaFree));
    return static_cast<float*>(memory.back().get());
  };
  const auto copy = [&](float* target, const float* source, int count, cudaMemcpyKind kind) {
    check(cudaMemcpyAsync(target, source, count * sizeof(float), kind, stream));
    check(cudaStreamSynchronize(stream));
  };

  cuspde::cuda::Step step(problem, {&noise, 1}, n, /*seed=*/1, {stream});
  cuspde::cuda::Networks networks({.inputs = d, .width = 8, .v_outputs = d}, {.samples = n}, {stream});
  const int size = networks.weight_count();
  float *x = array(d * n), *dW = array(d * n), *x_next = array(d * n), *z = array(d * n),
        *by_z = array(d * n);
  float *u_next = array(n), *psi = array(n), *u = array(n), *by_u = array(n), *loss = array(n);
  float *weights = array(size), *gradient = array(size);
  const std::vector<float> points = uniform(d * n, 1);
  copy(x, points.data(), d * n, cudaMemcpyHostToDevice);
  copy(weights, uniform(size, 0.5F).data(), size, cudaMemcpyHostToDevice);
  step.set_times(0, 0.1);

  check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal));
  step.increments(dW);
  step.euler(x_next, x, dW);
  step.data(u_next, x_next);
  step.predict(psi, x_next, u_next);
  networks.forward(u, z, weights, x);
  step.residual({loss, by_u, by_z}, {x, dW, psi, u, z});
  networks.backward(gradient, weights, x, by_u, by_z);
  networks.adam(weights, gradient);
  const auto graph =
      own<CUgraph_st>([&](auto* out) { return cudaStreamEndCapture(stream, out); }, cudaGraphDestroy);
  const auto iteration = own<CUgraphExec_st>(
      [&](auto* out) { return cudaGraphInstantiate(out, graph.get(), 0); }, cudaGraphExecDestroy);

  for (const float rate : {0.03F, 0.003F}) {
    networks.set_rate(rate);
    for (int count = 0; count < 150; ++count) check(cudaGraphLaunch(iteration.get(), stream));
  }

  // The step's own solution: u = E[sum(x + dW) + dB] - u dt.
  std::vector<float> values(n);
  copy(values.data(), u, n, cudaMemcpyDeviceToHost);
  double squares = 0;
  for (int s = 0; s < n; ++s) squares += std::pow(values[s] - (points[s] + points[n + s] + 0.3) / 1.1, 2);
  const double error = std::sqrt(squares / n);
  std::cout << "root-mean-square error of U: " << error << '\n';
  return error < 0.03 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
