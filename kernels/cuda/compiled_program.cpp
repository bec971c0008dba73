#include "kernels/cuda/compiled_program.hpp"

#include <algorithm>
#include <limits>
#include <stdexcept>
#include <utility>

namespace cuspde::gpu {
namespace {

/// The matrices come first, and the scratch starts on a line of the cache.
std::size_t matrix_floats(const Tape& tape) { return (tape.matrices.size() + 31) / 32 * 32; }

std::size_t bytes_with(const Tape& tape, const LoadedTape& shape, int replicas, int samples) {
  return matrix_floats(tape) * sizeof(float) + shape.global_scratch_bytes(replicas, samples);
}

TapePort port_of(ConstFloats view) { return {view.data, view.replica_stride, view.row_stride}; }

TapePort port_of(const TapeArguments& arguments, PortName name) {
  if (name.space == Space::parameter) return port_of(arguments.parameters);
  return name.space == Space::input ? port_of(arguments.inputs[name.slot])
                                    : port_of(arguments.outputs[name.slot]);
}

}  // namespace

std::unique_ptr<Program> CompiledProgram::load(Device& device, Modules& modules, const Tape& tape,
                                               int replicas, int samples) {
  if (!modules.compiles()) return nullptr;
  const PhasedTape phased = arrange_in_phases(tape);
  if (kernel_size(phased) > largest_kernel) {
    modules.note_interpreting("a formula", "it is too large to compile quickly");
    return nullptr;
  }
  KernelSource source = write_kernel(phased);
  CUfunction function = modules.function_of(source.text);
  if (function == nullptr) return nullptr;
  return std::make_unique<CompiledProgram>(device, tape, Capacity(tape, replicas, samples),
                                           launch_shape(phased), std::move(source), function);
}

std::size_t CompiledProgram::bytes(const Tape& tape, int replicas, int samples) {
  return bytes_with(tape, launch_shape(arrange_in_phases(tape)), replicas, samples);
}

CompiledProgram::CompiledProgram(Device& device, const Tape& tape, const Capacity& capacity,
                                 const LoadedTape& shape, KernelSource source, CUfunction function)
    : capacity_(capacity),
      shape_(shape),
      ports_(std::move(source.ports)),
      most_runs_(source.runs),
      function_(function),
      memory_(device.allocate(bytes_with(tape, shape, capacity.replicas, capacity.samples))) {
  auto* floats = reinterpret_cast<float*>(memory_.get());
  if (!tape.matrices.empty()) {
    shape_.matrices = floats;
    device.upload(floats, tape.matrices.data(), tape.matrices.size() * sizeof(float));
  }
  if (!shape_.fits_shared_memory()) shape_.scratch = floats + matrix_floats(tape);
}

void CompiledProgram::advance(cudaStream_t stream, const TapeArguments& arguments, const Draw& draw) const {
  const auto pool = static_cast<std::uint32_t>(draw.pooled ? arguments.inputs[0].samples : 0);
  start(stream, {.schedules = draw.schedules, .pool = pool, .ahead = draw.ahead}, {&arguments, 1}, true);
}

void CompiledProgram::evaluate(cudaStream_t stream, std::span<const TapeArguments> runs) const {
  for (std::size_t first = 0; first < runs.size(); first += most_runs_)
    start(stream, {}, runs.subspan(first, std::min(most_runs_, runs.size() - first)), false);
}

void CompiledProgram::residual(cudaStream_t stream, const TapeArguments& arguments, Floats total,
                               const Schedule* schedules, int ahead) const {
  start(stream, {.schedules = schedules, .total = port_of(total), .ahead = static_cast<std::uint32_t>(ahead)},
        {&arguments, 1}, false);
}

void CompiledProgram::start(cudaStream_t stream, TapeCall call, std::span<const TapeArguments> runs,
                            bool can_draw) const {
  const Floats& extent = runs.front().outputs[0];
  capacity_.check(runs.front(), can_draw);
  std::size_t next = 0;
  for (const TapeArguments& run : runs) {
    if (run.outputs[0].replicas != extent.replicas || run.outputs[0].samples != extent.samples)
      throw std::logic_error("the runs of a series differ in their replicas or samples");
    for (const PortName name : ports_) call.ports.at(next++) = port_of(run, name);
  }
  call.matrices = shape_.matrices;
  call.scratch = shape_.scratch;
  call.samples = extent.samples;
  call.blocks = shape_.blocks(extent.samples);
  call.runs = static_cast<int>(runs.size());

  // Too many blocks must stay too many, and be refused.
  const auto blocks = static_cast<unsigned>(std::min<std::int64_t>(
      std::int64_t{call.blocks} * extent.replicas, std::numeric_limits<unsigned>::max()));
  if (blocks == 0) return;
  launch_function(function_, stream, blocks, dim3(shape_.tile_samples, shape_.lanes),
                  shape_.fits_shared_memory() ? shape_.block_scratch_bytes() : 0, &call);
}

}  // namespace cuspde::gpu
