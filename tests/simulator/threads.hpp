#pragma once

// A grid's threads. Each runs until it ends or meets a barrier, and only then takes up a fiber of its own.

#include <driver_types.h>
#include <vector_types.h>

#include <functional>

namespace cuspde::simulator {

// Of the thread that is running. One kernel runs at a time.
inline uint3 threadIdx;
inline uint3 blockIdx;
inline dim3 blockDim;
inline dim3 gridDim;
inline void* block_memory = nullptr;

/// Every thread of the block must reach the barrier of the same source line, after as many `count_trip`s.
/// One that comes back to a barrier with no trip counted is in a loop that cannot be checked, and aborts.
[[gnu::noinline]] void barrier(int line);
void count_trip();

void run_grid(const char* name, const cudaLaunchConfig_t& config, const std::function<void()>& thread);

}  // namespace cuspde::simulator
