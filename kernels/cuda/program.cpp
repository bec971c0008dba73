#include "kernels/cuda/program.hpp"

#include <algorithm>
#include <stdexcept>

namespace cuspde::gpu {
namespace {

/// Offsets in bytes. The steps come first.
struct Layout {
  LoadedTape tape;
  std::size_t matrices;
  std::size_t scratch;
  std::size_t end;
};

std::size_t whole_lines(std::size_t bytes) { return (bytes + 127) / 128 * 128; }

Layout lay_out(const BlockTape& block, int replicas, int samples) {
  const LoadedTape tape{.step_count = static_cast<int>(block.steps.size()),
                        .scratch_rows = block.scratch_rows,
                        .lanes = block.lanes,
                        .tile_samples = block.tile_samples};
  const std::size_t matrices = whole_lines(block.steps.size() * sizeof(Step));
  const std::size_t scratch = matrices + whole_lines(block.matrices.size() * sizeof(float));
  return {tape, matrices, scratch, scratch + tape.global_scratch_bytes(replicas, samples)};
}

template <class T>
T* at(const Memory& memory, std::size_t offset) {
  return static_cast<T*>(static_cast<void*>(memory.get() + offset));  // NOLINT(bugprone-casting-through-void)
}

}  // namespace

Capacity::Capacity(const Tape& tape, int most_replicas, int most_samples)
    : replicas(most_replicas),
      samples(most_samples),
      draws(std::ranges::any_of(tape.instructions, is_random, &Instruction::op)) {}

void Capacity::check(const TapeArguments& arguments, bool can_draw) const {
  if (arguments.outputs[0].replicas > replicas || arguments.outputs[0].samples > samples) {
    throw std::logic_error("a tape was run on more replicas or samples than it was loaded for");
  }
  if (draws && !can_draw) throw std::logic_error("a tape that draws random numbers must run in advance()");
}

CudaProgram::CudaProgram(Device& device, const Tape& tape, int replicas, int samples)
    : capacity_(tape, replicas, samples) {
  const BlockTape block = arrange_for_block(tape);
  const Layout layout = lay_out(block, replicas, samples);
  memory_ = device.allocate(layout.end);
  tape_ = layout.tape;
  tape_.steps = at<Step>(memory_, 0);
  device.upload(memory_.get(), block.steps.data(), block.steps.size() * sizeof(Step));
  if (!block.matrices.empty()) {
    tape_.matrices = at<float>(memory_, layout.matrices);
    device.upload(memory_.get() + layout.matrices, block.matrices.data(),
                  block.matrices.size() * sizeof(float));
  }
  if (!tape_.fits_shared_memory()) tape_.scratch = at<float>(memory_, layout.scratch);
}

std::size_t CudaProgram::bytes(const Tape& tape, int replicas, int samples) {
  return lay_out(arrange_for_block(tape), replicas, samples).end;
}

const LoadedTape& CudaProgram::prepared_for(const TapeArguments& arguments, bool can_draw) const {
  capacity_.check(arguments, can_draw);
  return tape_;
}

}  // namespace cuspde::gpu
