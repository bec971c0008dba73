#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <memory>
#include <vector>

#include "kernels/device.hpp"
#include "tests/reference/reference.hpp"
#include "tests/reference/tensor.hpp"

namespace cuspde {

using reference::Extent;
using reference::largest_error;
using reference::NetworkOperands;
using reference::random_numbers;
using reference::random_tensor;
using reference::Schedules;
using reference::Tensor;
using Numbers = std::vector<double>;

/// Work on a device, and the numbers that it gives.
using Scenario = std::function<Numbers(Device&)>;

/// Runs on the device that CUSPDE_TEST_DEVICE names: cpu (the default), avx2, baseline, gpu, simulator or
/// simulator-descending. It is skipped if this machine lacks the instruction set or the GPU.
class DeviceTest : public testing::Test {
 protected:
  void SetUp() override;

  [[nodiscard]] Device& device() const { return *device_; }
  [[nodiscard]] bool on_hardware() const { return on_hardware_; }

  /// How far the device is from the reference; see `largest_error`.
  [[nodiscard]] double error_of(const Scenario& scenario, double floor = 1) const {
    return largest_error(scenario(device()), scenario(*reference::make_device()), floor);
  }

 private:
  std::unique_ptr<Device> device_;
  bool on_hardware_ = false;
};

Numbers joined(const std::vector<Numbers>& parts);

inline Operand scratch(int first, int step = 1) {
  return {Space::scratch, 0, static_cast<std::uint8_t>(step), first};
}
inline Operand parameter(int first, int step = 1) {
  return {Space::parameter, 0, static_cast<std::uint8_t>(step), first};
}
inline Operand input(int slot, int first = 0, int step = 1) {
  return {Space::input, static_cast<std::uint8_t>(slot), static_cast<std::uint8_t>(step), first};
}
inline Operand output(int slot, int first = 0) {
  return {Space::output, static_cast<std::uint8_t>(slot), 1, first};
}

inline Instruction instruction(Op op, int length, Operand result, Operand a = {}, Operand b = {},
                               Operand c = {}) {
  return {.op = op, .length = length, .result = result, .a = a, .b = b, .c = c};
}

}  // namespace cuspde
