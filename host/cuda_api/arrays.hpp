#pragma once

// What the classes of cuspde/cuda.hpp share.

#include <fmt/core.h>

#include <memory>

#include <cuspde/cuda.hpp>
#include <cuspde/errors.hpp>

#include "kernels/view.hpp"

namespace cuspde::cuda {

/// Leaves indices well within an int.
inline constexpr int most_samples = 1 << 30;

inline int in_range(const char* name, int value, int most) {
  if (value < 1 || value > most)
    throw InputError(fmt::format("{} must be from 1 to {}, not {}", name, most, value));
  return value;
}

/// The caller's array.
template <class T>
View<T> dense(const char* name, T* data, Batch batch, int rows) {
  if (data == nullptr) throw InputError(fmt::format("the device pointer {} is null", name));
  return {data, batch.replicas, rows, batch.samples, std::int64_t{rows} * batch.samples, batch.samples};
}

template <class State, class... Arguments>
std::unique_ptr<State, void (*)(State*)> make_state(const Arguments&... arguments) {
  return {new State(arguments...), [](State* state) { delete state; }};
}

}  // namespace cuspde::cuda
