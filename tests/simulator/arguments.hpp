#pragma once

// The device memory that each type of kernel argument refers to. A kernel with a new type of argument does
// not compile for the simulator until that type is here.

#include <type_traits>
#include <vector>

#include "kernels/cuda/tape_kernels.hpp"
#include "kernels/device.hpp"
#include "tests/simulator/work.hpp"

namespace cuspde::simulator {

class Footprint {
 public:
  template <class... Arguments>
  static std::vector<Access> of(const Arguments&... arguments) {
    Footprint footprint;
    footprint.add_all(arguments...);
    return footprint.accesses_;
  }

 private:
  template <class... Arguments>
  void add_all(const Arguments&... arguments) {
    (add(arguments), ...);
  }

  template <class T>
    requires std::is_arithmetic_v<T> || std::is_same_v<T, Tick>
  void add(T /*number*/) {}

  template <class T>
  void add(T* pointer) {
    if (pointer != nullptr) accesses_.push_back({pointer, 0, !std::is_const_v<T>});
  }

  template <class T>
  void add(const View<T>& view) {
    if (view.empty() || view.replicas == 0 || view.rows == 0 || view.samples == 0) return;
    const std::size_t entries = view.row(view.replicas - 1, view.rows - 1) + view.samples - view.data;
    accesses_.push_back({view.data, entries * sizeof(T), !std::is_const_v<T>});
  }

  void add(const TapeArguments& arguments) {
    add(arguments.parameters);
    for (int slot = 0; slot < tape_slots; ++slot) add_all(arguments.inputs[slot], arguments.outputs[slot]);
  }

  void add(const NetworkPass& pass) {
    add_all(pass.weights, pass.input, pass.hidden, pass.slope, pass.normalised, pass.statistics, pass.delta,
            pass.u, pass.v);
  }

  void add(const Optimiser& adam) { add_all(adam.weights, adam.gradient, adam.mean, adam.square); }
  void add(const Draw& draw) { add(draw.schedules); }
  void add(const gpu::LoadedTape& tape) { add_all(tape.steps, tape.matrices, tape.scratch); }

  std::vector<Access> accesses_;
};

}  // namespace cuspde::simulator
