#include "tests/simulator/machine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <string_view>

namespace cuspde::simulator {
namespace {

bool conflict(const Access& a, const Access& b) {
  const auto* a_first = static_cast<const std::byte*>(a.first);
  const auto* b_first = static_cast<const std::byte*>(b.first);
  const std::less<> before;
  return (a.writes || b.writes) && before(a_first, b_first + b.bytes) && before(b_first, a_first + a.bytes);
}

bool conflict(const Work& a, const Work& b) {
  return std::ranges::any_of(a.accesses, [&](const Access& one) {
    return std::ranges::any_of(b.accesses, [&](const Access& other) { return conflict(one, other); });
  });
}

}  // namespace

void violation(const std::string& what) {
  fmt::print(stderr, "CUDA simulator: {}\n", what);
  std::abort();
}

Machine& machine() {
  static Machine only;
  return only;
}

Machine::Machine() {
  const char* name = std::getenv("CUSPDE_TEST_DEVICE");
  if (name != nullptr && std::string_view(name) == "simulator-descending") hardware.order = Order::descending;
}

Machine::~Machine() {
  if (live_resources() > 0) violation(fmt::format("{} CUDA resources have leaked", live_resources()));
}

int Machine::live_resources() const {
  const auto streams = std::ranges::count(live_, false, &CUstream_st::destroyed) - std::ssize(legacy_);
  return static_cast<int>(streams) + memory.allocations() + events.size() + graphs.size() +
         executables.size() + blas_handles.size() + modules.size() + static_cast<int>(pinned.size());
}

cudaStream_t Machine::add_stream(bool blocking) {
  std::erase_if(live_,
                [](const CUstream_st* stream) { return stream->destroyed && stream->pending.empty(); });
  return *live_.insert(&streams_.emplace_back(CUstream_st{current_device, blocking})).first;
}

CUstream_st* Machine::find_stream(cudaStream_t handle) {
  if (handle != nullptr) return live_.contains(handle) && !handle->destroyed ? handle : nullptr;
  if (!legacy_.contains(current_device)) legacy_[current_device] = add_stream(false);
  return legacy_[current_device];
}

cudaError_t Machine::submit(cudaStream_t handle, Work work) {
  CUstream_st* stream = find_stream(handle);
  if (stream == nullptr || stream->device != current_device) return cudaErrorInvalidResourceHandle;
  // Stricter than the runtime, which beside a non-blocking capture runs such work once and leaves it out.
  if (handle == nullptr && breaks_capture()) return cudaErrorStreamCaptureImplicit;
  memory.validate(work, current_device);
  if (stream->capture) {
    if (stream->capture->invalidated) return cudaErrorStreamCaptureInvalidated;
    stream->capture->nodes.push_back(std::move(work));
    return cudaSuccess;
  }
  follow_legacy_rules(*stream);
  refuse_races(*stream, work);
  counts.launches += work.kind == Kind::kernel || work.kind == Kind::gemm ? 1 : 0;
  counts.gemms += work.kind == Kind::gemm ? 1 : 0;
  stream->pending.push_back(std::move(work));
  return cudaSuccess;
}

/// The legacy stream and the blocking streams wait for each other.
void Machine::follow_legacy_rules(CUstream_st& stream) {
  const auto legacy = legacy_.find(stream.device);
  if (legacy == legacy_.end()) return;
  if (stream.blocking) order_after(stream, position(*legacy->second));
  if (&stream != legacy->second) return;
  for (CUstream_st* other : live_) {
    if (other->blocking && other->device == stream.device) order_after(stream, position(*other));
  }
}

/// Whatever is still pending has not been waited for, so only a clock can order it before `work`.
void Machine::refuse_races(CUstream_st& stream, const Work& work) {
  for (CUstream_st* other : live_) {
    if (other == &stream || other->pending.empty()) continue;
    const std::int64_t ordered = std::max<std::int64_t>(stream.after[other] - other->finished, 0);
    for (auto rival = other->pending.begin() + ordered; rival != other->pending.end(); ++rival) {
      if (conflict(work, *rival))
        violation(fmt::format("{} races with {} on another stream", work.name, rival->name));
    }
  }
}

Clock Machine::position(CUstream_st& stream) {
  Clock clock = stream.after;
  clock[&stream] = stream.finished + std::ssize(stream.pending);
  return clock;
}

void Machine::order_after(CUstream_st& stream, const Clock& clock) {
  for (const auto& [other, count] : clock) stream.after[other] = std::max(stream.after[other], count);
  stream.pending.push_back({"a wait", Kind::wait, {}, [this, clock] { run_until(clock); }});
}

void Machine::run_until(const Clock& clock) {
  for (const auto& [stream, count] : clock) {
    while (stream->finished < count) {
      const Work work = std::move(stream->pending.front());
      stream->pending.pop_front();
      ++stream->finished;
      memory.run(work);
    }
  }
}

void Machine::wait_for(const Clock& clock) {
  ++counts.synchronisations;
  run_until(clock);
  memory.close_all();
}

void Machine::wait_for_all() {
  Clock everything;
  for (CUstream_st* stream : live_) everything[stream] = stream->finished + std::ssize(stream->pending);
  wait_for(everything);
}

bool Machine::breaks_capture() {
  bool broken = false;
  for (CUstream_st* stream : live_) {
    auto& capture = stream->capture;
    if (!capture || capture->mode == cudaStreamCaptureModeRelaxed) continue;
    if (capture->mode == cudaStreamCaptureModeGlobal || capture->thread == std::this_thread::get_id()) {
      broken = capture->invalidated = true;
    }
  }
  return broken;
}

bool Machine::breaks_any_capture() {
  bool broken = false;
  for (CUstream_st* stream : live_) {
    if (stream->capture && stream->device == current_device) broken = stream->capture->invalidated = true;
  }
  return broken;
}

Entry::Entry(const char* name, std::int64_t size) : lock_(machine().mutex) {
  if (Trace* trace = machine().trace) {
    fails_ = std::ssize(trace->calls) == trace->failing;
    trace->calls.push_back({name, size});
  }
}

Trace::Trace(std::int64_t failing_call) : failing(failing_call) { machine().trace = this; }
Trace::~Trace() { machine().trace = nullptr; }

Hardware& hardware() { return machine().hardware; }
Counts counts() { return machine().counts; }
int live_resources() { return machine().live_resources(); }

}  // namespace cuspde::simulator
