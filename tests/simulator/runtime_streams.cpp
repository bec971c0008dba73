// The CUDA runtime's streams, events, graphs and launches. Parameters keep the names that its header gives
// them.

#include <chrono>
#include <utility>

#include "tests/simulator/machine.hpp"
#include "tests/simulator/threads.hpp"

namespace sim = cuspde::simulator;
using sim::Entry;
using sim::injected;
using sim::machine;
using sim::report;

namespace {

/// The end of a call that releases something.
cudaError_t released(const Entry& entry, bool existed) {
  if (!existed) return report(cudaErrorInvalidResourceHandle);
  return report(entry.fails() ? injected : cudaSuccess);
}

/// The limits of every compute capability from 7.5 on, with no opt-in to more shared memory.
cudaError_t check_limits(const cudaLaunchConfig_t& config) {
  const dim3 grid = config.gridDim;
  const dim3 block = config.blockDim;
  const std::uint64_t threads = std::uint64_t{block.x} * block.y * block.z;
  if (threads == 0 || threads > 1024 || block.z > 64 || grid.x == 0 || grid.y == 0 || grid.z == 0 ||
      grid.x > 0x7FFFFFFF || grid.y > 65535 || grid.z > 65535) {
    return cudaErrorInvalidConfiguration;
  }
  return config.dynamicSmemBytes > std::size_t{48} << 10 ? cudaErrorInvalidValue : cudaSuccess;
}

}  // namespace

cudaError_t sim::queue_kernel(const char* name, const cudaLaunchConfig_t& config,
                              std::vector<Access> accesses, std::function<void()> thread,
                              std::function<void()> before) {
  const Entry entry(name, std::int64_t{config.gridDim.x} * config.gridDim.y * config.gridDim.z);
  if (entry.fails()) return report(injected);
  if (const cudaError_t status = check_limits(config); status != cudaSuccess) return report(status);
  const auto run = [name, config, body = std::move(thread), first = std::move(before)] {
    if (first) first();
    run_grid(name, config, body);
  };
  return report(machine().submit(config.stream, {name, Kind::kernel, std::move(accesses), run}));
}

cudaError_t sim::queue_algorithm(cudaStream_t stream, Work work) {
  const Entry entry(work.name);
  // Thrust looks at the last error after its launch, so it takes an earlier one for its own.
  if (Machine::last_error != cudaSuccess) return Machine::last_error;
  return report(entry.fails() ? injected : machine().submit(stream, std::move(work)));
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* pStream, unsigned int flags) {
  const Entry entry("cudaStreamCreateWithFlags");
  if (entry.fails()) return report(injected);
  *pStream = machine().add_stream((flags & cudaStreamNonBlocking) == 0);
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  const Entry entry("cudaStreamDestroy");
  if (stream == nullptr || machine().find_stream(stream) == nullptr) return released(entry, false);
  if (stream->capture) sim::violation("a stream was destroyed with its capture open");
  stream->destroyed = true;
  return released(entry, true);
}

cudaError_t cudaStreamSynchronize(cudaStream_t stream) {
  const Entry entry("cudaStreamSynchronize");
  CUstream_st* found = machine().find_stream(stream);
  if (found == nullptr) return report(cudaErrorInvalidResourceHandle);
  if (found->capture) found->capture->invalidated = true;
  if (machine().breaks_capture() || found->capture) return report(cudaErrorStreamCaptureUnsupported);
  // A wait that fails reports work that failed, so either way nothing is in flight afterwards.
  machine().wait_for(sim::Machine::position(*found));
  return report(entry.fails() ? injected : cudaSuccess);
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned int /*flags*/) {
  const Entry entry("cudaStreamWaitEvent");
  if (entry.fails()) return report(injected);
  CUstream_st* found = machine().find_stream(stream);
  if (found == nullptr || !machine().events.contains(event)) return report(cudaErrorInvalidResourceHandle);
  if (found->capture) return report(cudaErrorStreamCaptureIsolation);
  if (event->recorded) machine().order_after(*found, *event->recorded);
  return cudaSuccess;
}

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  const Entry entry("cudaEventCreate");
  if (entry.fails()) return report(injected);
  *event = machine().events.add({});
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
  const Entry entry("cudaEventDestroy");
  return released(entry, machine().events.erase(event));
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
  const Entry entry("cudaEventRecord");
  if (entry.fails()) return report(injected);
  CUstream_st* found = machine().find_stream(stream);
  if (found == nullptr || !machine().events.contains(event)) return report(cudaErrorInvalidResourceHandle);
  if (found->capture) sim::violation("events in a capture are not simulated");
  event->milliseconds = std::make_shared<std::optional<double>>();
  const auto stamp = [time = event->milliseconds] {
    *time = std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now().time_since_epoch())
                .count();
  };
  const cudaError_t status = machine().submit(stream, {"cudaEventRecord", sim::Kind::wait, {}, stamp});
  event->recorded = sim::Machine::position(*found);
  return report(status);
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
  const Entry entry("cudaEventSynchronize");
  if (!machine().events.contains(event)) return report(cudaErrorInvalidResourceHandle);
  if (machine().breaks_capture()) return report(cudaErrorStreamCaptureUnsupported);
  if (event->recorded) machine().wait_for(*event->recorded);
  return report(entry.fails() ? injected : cudaSuccess);
}

cudaError_t cudaEventElapsedTime(float* ms, cudaEvent_t start, cudaEvent_t end) {
  const Entry entry("cudaEventElapsedTime");
  if (entry.fails()) return report(injected);
  for (cudaEvent_t event : {start, end}) {
    if (!machine().events.contains(event) || !event->recorded) return report(cudaErrorInvalidResourceHandle);
    if (!event->milliseconds->has_value()) return cudaErrorNotReady;
  }
  *ms = static_cast<float>(**end->milliseconds - **start->milliseconds);
  return cudaSuccess;
}

cudaError_t cudaStreamBeginCapture(cudaStream_t stream, cudaStreamCaptureMode mode) {
  const Entry entry("cudaStreamBeginCapture");
  if (entry.fails()) return report(injected);
  if (stream == nullptr) return report(cudaErrorStreamCaptureUnsupported);
  if (machine().find_stream(stream) == nullptr) return report(cudaErrorInvalidResourceHandle);
  if (stream->capture) return report(cudaErrorIllegalState);
  stream->capture = sim::Capture{std::this_thread::get_id(), mode};
  return cudaSuccess;
}

cudaError_t cudaStreamEndCapture(cudaStream_t stream, cudaGraph_t* pGraph) {
  const Entry entry("cudaStreamEndCapture");
  CUstream_st* found = machine().find_stream(stream);
  if (found == nullptr) return report(cudaErrorInvalidResourceHandle);
  if (!found->capture) return report(cudaErrorIllegalState);
  if (found->capture->mode != cudaStreamCaptureModeRelaxed &&
      found->capture->thread != std::this_thread::get_id()) {
    return report(cudaErrorStreamCaptureWrongThread);
  }
  sim::Capture capture = *std::exchange(found->capture, std::nullopt);
  *pGraph = nullptr;
  if (entry.fails() || capture.invalidated) return report(cudaErrorStreamCaptureInvalidated);
  *pGraph = machine().graphs.add({std::move(capture.nodes)});
  return cudaSuccess;
}

cudaError_t cudaGraphInstantiate(cudaGraphExec_t* pGraphExec, cudaGraph_t graph,
                                 unsigned long long /*flags*/) {
  const Entry entry("cudaGraphInstantiate");
  if (entry.fails()) return report(injected);
  if (!machine().graphs.contains(graph)) return report(cudaErrorInvalidValue);
  *pGraphExec = machine().executables.add({*graph});
  return cudaSuccess;
}

cudaError_t cudaGraphLaunch(cudaGraphExec_t graphExec, cudaStream_t stream) {
  const Entry entry("cudaGraphLaunch");
  if (entry.fails()) return report(injected);
  if (!machine().executables.contains(graphExec)) return report(cudaErrorInvalidValue);
  ++machine().counts.graph_launches;
  for (const sim::Work& node : graphExec->nodes) {
    if (sim::Trace* trace = machine().trace) trace->calls.back().nodes.emplace_back(node.name);
    if (const cudaError_t status = machine().submit(stream, node); status != cudaSuccess)
      return report(status);
  }
  return cudaSuccess;
}

cudaError_t cudaGraphDestroy(cudaGraph_t graph) {
  const Entry entry("cudaGraphDestroy");
  return released(entry, machine().graphs.erase(graph));
}

cudaError_t cudaGraphExecDestroy(cudaGraphExec_t graphExec) {
  const Entry entry("cudaGraphExecDestroy");
  return released(entry, machine().executables.erase(graphExec));
}
