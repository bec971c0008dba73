#include "tests/simulator/threads.hpp"

#include <fmt/core.h>
#include <sanitizer/asan_interface.h>

#include <algorithm>
#include <boost/context/fiber.hpp>
#include <deque>
#include <utility>
#include <vector>

#include "tests/simulator/memory.hpp"
#include "tests/simulator/simulator.hpp"
#include "tests/simulator/work.hpp"

namespace cuspde::simulator {
namespace {

namespace context = boost::context;

struct Worker {
  /// The other side of the switch: the worker while it rests, and the scheduler while it works.
  context::fiber other;
  uint3 thread{};
  int line = 0;
  /// The trips that its thread has counted, and where it has called `barrier` from since the last of them.
  std::int64_t trips = 0;
  std::vector<const void*> sites;
};

struct Block {
  const char* kernel = nullptr;
  const std::function<void()>* body = nullptr;
  std::vector<uint3> threads;
  std::size_t started = 0;
  std::deque<Worker> workers;
  Worker* running = nullptr;
  std::vector<Worker*> idle;
  std::vector<Worker*> waiting;
};

/// Never destroyed: a fiber ends by an exception, which ASan cannot follow on a stack that it does not know.
Block& block = *new Block;

void switch_sides(Worker& worker) {
  // The other side fills `other` again once it runs.
  worker.other = std::move(worker.other).resume();
}

[[noreturn]] void work(Worker& self) {
  for (;;) {
    while (block.started < block.threads.size()) {
      threadIdx = self.thread = block.threads[block.started++];
      self.trips = 0;
      self.sites.clear();
      (*block.body)();
    }
    block.idle.push_back(&self);
    switch_sides(self);
  }
}

Worker& idle_worker() {
  if (!block.idle.empty()) {
    Worker& worker = *block.idle.back();
    block.idle.pop_back();
    return worker;
  }
  Worker& worker = block.workers.emplace_back();
  // Stacks of unequal sizes do not all fall on the same cache sets.
  context::fixedsize_stack stack((std::size_t{128} << 10) + block.workers.size() % 64 * 320);
  worker.other = {std::allocator_arg, stack, [&worker](context::fiber&& scheduler) -> context::fiber {
                    worker.other = std::move(scheduler);
                    work(worker);
                  }};
  return worker;
}

void resume(Worker& worker) {
  block.running = &worker;
  threadIdx = worker.thread;
  switch_sides(worker);
}

/// The waiting threads must be all of the block's, at one place in the code and on one trip of its loops.
void check_meeting() {
  const Worker& first = *block.waiting.front();
  const std::size_t met = std::ranges::count(block.waiting, first.line, &Worker::line);
  if (met != block.threads.size()) {
    violation(fmt::format("in {}, only {} of a block's {} threads reach the barrier on line {}", block.kernel,
                          met, block.threads.size(), first.line));
  }
  for (const Worker* other : block.waiting) {
    if (other->trips == first.trips) continue;
    violation(
        fmt::format("in {}, threads reach the barrier on line {} on different trips of a loop, {} and {}",
                    block.kernel, first.line, first.trips, other->trips));
  }
}

void run_block() {
  block.started = 0;
  while (block.started < block.threads.size()) resume(idle_worker());
  std::vector<Worker*> released;
  while (!block.waiting.empty()) {
    check_meeting();
    released.swap(block.waiting);
    block.waiting.clear();
    for (Worker* worker : released) resume(*worker);
  }
}

uint3 in_turn(std::uint64_t turn, dim3 extent) {
  const std::uint64_t count = std::uint64_t{extent.x} * extent.y * extent.z;
  const std::uint64_t index = hardware().order == Order::ascending ? turn : count - 1 - turn;
  return {static_cast<unsigned>(index % extent.x), static_cast<unsigned>(index / extent.x % extent.y),
          static_cast<unsigned>(index / extent.x / extent.y)};
}

}  // namespace

void barrier(int line) {
  Worker& self = *block.running;
  // The address, unlike the line, tells apart two calls of an inlined function that holds the barrier.
  const void* site = __builtin_return_address(0);
  if (std::ranges::count(self.sites, site) > 0) {
    violation(fmt::format("in {}, the barrier on line {} is in a loop that does not call count_trip",
                          block.kernel, line));
  }
  self.sites.push_back(site);
  self.line = line;
  block.waiting.push_back(&self);
  switch_sides(self);
}

void count_trip() {
  ++block.running->trips;
  block.running->sites.clear();
}

void run_grid(const char* name, const cudaLaunchConfig_t& config, const std::function<void()>& thread) {
  gridDim = config.gridDim;
  blockDim = config.blockDim;
  block.kernel = name;
  block.body = &thread;
  block.threads.clear();
  for (unsigned turn = 0; turn < blockDim.x * blockDim.y * blockDim.z; ++turn) {
    block.threads.push_back(in_turn(turn, blockDim));
  }

  constexpr std::size_t margin = 1024;
  std::vector<std::byte> shared(config.dynamicSmemBytes + margin, poison);
  std::byte* end = shared.data() + config.dynamicSmemBytes;
  block_memory = shared.data();
  ASAN_POISON_MEMORY_REGION(end, margin);
  for (std::uint64_t turn = 0; turn < std::uint64_t{gridDim.x} * gridDim.y * gridDim.z; ++turn) {
    blockIdx = in_turn(turn, gridDim);
    std::fill(shared.data(), end, poison);
    run_block();
  }
  ASAN_UNPOISON_MEMORY_REGION(end, margin);
  if (!still_poison(end, end + margin))
    violation(fmt::format("{} wrote past the end of shared memory", name));
}

}  // namespace cuspde::simulator
