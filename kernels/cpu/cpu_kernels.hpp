#pragma once

// The CPU kernels. Each works on one replica, and dispatches to the processor's widest vectors.

#include <cstdint>
#include <limits>

#include "kernels/device.hpp"

namespace cuspde::cpu {

class Partner;

inline constexpr int widest_tile = 128;

struct TapeRun {
  const Tape* tape = nullptr;
  /// `scratch_rows` rows of `tile` floats.
  float* scratch = nullptr;
  /// The most samples that an instruction covers at once; at most `widest_tile`.
  int tile = 0;
  int replica = 0;
  /// The run covers the samples from `first` and before `last`, which are multiples of `tile`.
  int first = 0;
  int last = std::numeric_limits<int>::max();
  RandomStream random{};
  std::uint32_t sample = 0;
  bool pooled = false;
  std::uint32_t column = 0;
};

void run_tape(const TapeRun& run, const TapeArguments& arguments);

void multiply(Floats result, const Factor& left, const Factor& right, Into into, int replica);

// With a partner, U's later layers run beside V's. The first layer stays on one thread, since its rows hold
// both networks' weights, and writing them from two costs more than it gains.

void forward(const NetworkPass& pass, int replica, Partner* partner);
void backward(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient, Floats gradient,
              int replica);
void descend(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
             const Optimiser& optimiser, const Schedule& schedule, int ahead, int replica, Partner* partner);
void input_gradient(const NetworkPass& pass, int output, Floats gradient, int replica);
void adam(const Optimiser& optimiser, const Schedule& schedule, int ahead, int replica);

void add_moments(ConstFloats values, Doubles sums, int replica);
void add_products(ConstFloats values, Doubles sums, Floats scratch, int replica);

}  // namespace cuspde::cpu
