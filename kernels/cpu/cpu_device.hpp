#pragma once

#include <memory>
#include <string>

#include "kernels/device.hpp"

namespace cuspde {

/// A device that computes on the calling thread, with the widest vectors that the processor has.
std::unique_ptr<Device> make_cpu_device();

/// The instruction set in use, such as "AVX2".
std::string cpu_instruction_set();

}  // namespace cuspde
