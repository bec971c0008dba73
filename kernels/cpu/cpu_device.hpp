#pragma once

#include <memory>
#include <string>

#include "kernels/device.hpp"

namespace cuspde {

/// A device that computes on the calling thread, with the widest vectors that the processor has. If `paired`,
/// a second thread makes samples ahead of their use, which changes no result.
std::unique_ptr<Device> make_cpu_device(bool paired = false);

/// The instruction set in use, such as "AVX2".
std::string cpu_instruction_set();

}  // namespace cuspde
