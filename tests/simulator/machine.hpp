#pragma once

// The simulated machine's state. Queued work is deferred until the host waits for it, so a result that is
// read too early is not there yet.

#include <cublas_v2.h>
#include <cuda_runtime_api.h>

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <thread>
#include <vector>

#include "tests/simulator/memory.hpp"
#include "tests/simulator/simulator.hpp"
#include "tests/simulator/work.hpp"

namespace cuspde::simulator {

/// For each stream, how many of its entries are known to come earlier.
using Clock = std::map<CUstream_st*, std::int64_t>;

struct GeneratedKernel;

struct Capture {
  std::thread::id thread;
  cudaStreamCaptureMode mode;
  std::vector<Work> nodes{};
  bool invalidated = false;
};

}  // namespace cuspde::simulator

// The types behind CUDA's handles.

struct CUstream_st {
  int device = 0;
  /// Whether it synchronises with the legacy default stream.
  bool blocking = false;
  std::deque<cuspde::simulator::Work> pending{};
  std::int64_t finished = 0;
  cuspde::simulator::Clock after{};
  std::optional<cuspde::simulator::Capture> capture{};
  /// Its work may outlast it.
  bool destroyed = false;
};

struct CUevent_st {
  std::optional<cuspde::simulator::Clock> recorded;
  /// Set once the stream gets there.
  std::shared_ptr<std::optional<double>> milliseconds;
};

struct CUgraph_st {
  std::vector<cuspde::simulator::Work> nodes;
};

struct CUgraphExec_st : CUgraph_st {};

struct CUmod_st {
  int device = 0;
  const cuspde::simulator::GeneratedKernel* kernel = nullptr;
  /// Ends with the module.
  std::shared_ptr<bool> life = std::make_shared<bool>();
};

struct cublasContext {
  int device = 0;
  cudaStream_t stream = nullptr;
  cuspde::simulator::Access workspace{};
  cublasMath_t math = CUBLAS_DEFAULT_MATH;
};

namespace cuspde::simulator {

/// The live objects of one type. A handle is valid only while it is in here.
template <class T>
class Handles {
 public:
  T* add(T value) {
    auto object = std::make_unique<T>(std::move(value));
    T* handle = object.get();
    objects_.emplace(handle, std::move(object));
    return handle;
  }
  [[nodiscard]] bool contains(T* handle) const { return objects_.contains(handle); }
  bool erase(T* handle) { return objects_.erase(handle) == 1; }
  [[nodiscard]] int size() const { return static_cast<int>(objects_.size()); }

 private:
  std::map<T*, std::unique_ptr<T>> objects_;
};

class Machine {
 public:
  Machine();
  ~Machine();
  Machine(const Machine&) = delete;
  Machine& operator=(const Machine&) = delete;

  cudaStream_t add_stream(bool blocking);
  /// Null stands for the current device's legacy default stream. Returns null for a handle that is not valid.
  CUstream_st* find_stream(cudaStream_t handle);

  /// Adds `work` to the stream's capture, or to its queue.
  cudaError_t submit(cudaStream_t handle, Work work);
  /// The position after all that the stream holds.
  static Clock position(CUstream_st& stream);
  /// Makes the stream's later work follow `clock`.
  void order_after(CUstream_st& stream, const Clock& clock);

  /// Runs the work up to `clock`, for a host that waits.
  void wait_for(const Clock& clock);
  void wait_for_all();

  /// For a call that allocates, frees or waits: if a capture forbids that, invalidates it and says so.
  bool breaks_capture();

  /// Synchronising the whole device is forbidden beside any capture.
  bool breaks_any_capture();

  [[nodiscard]] int live_resources() const;

  static inline thread_local int current_device = 0;
  /// Choosing a device, or allocating on one, gives a thread a context.
  static inline thread_local bool has_context = false;
  static inline thread_local cudaError_t last_error = cudaSuccess;

  std::mutex mutex;
  Hardware hardware;
  Counts counts;
  Trace* trace = nullptr;
  DeviceMemory memory;
  Handles<CUevent_st> events;
  Handles<CUgraph_st> graphs;
  Handles<CUgraphExec_st> executables;
  Handles<cublasContext> blas_handles;
  Handles<CUmod_st> modules;
  std::set<void*> pinned;

 private:
  void follow_legacy_rules(CUstream_st& stream);
  void refuse_races(CUstream_st& stream, const Work& work);
  void run_until(const Clock& clock);

  /// Kept for good, so that a clock never dangles. `live_` holds those that are not destroyed or have work.
  std::deque<CUstream_st> streams_;
  std::set<CUstream_st*> live_;
  std::map<int, CUstream_st*> legacy_;
};

Machine& machine();

/// The start of every call: takes the machine's lock, and adds to the trace.
class Entry {
 public:
  explicit Entry(const char* name, std::int64_t size = 0);
  /// Whether the trace wants this call to fail.
  [[nodiscard]] bool fails() const { return fails_; }

 private:
  std::lock_guard<std::mutex> lock_;
  bool fails_ = false;
};

/// Keeps a failure as the thread's last error, as the runtime does.
inline cudaError_t report(cudaError_t status) {
  if (status != cudaSuccess) Machine::last_error = status;
  return status;
}

/// What an injected fault returns.
inline constexpr cudaError_t injected = cudaErrorUnknown;

}  // namespace cuspde::simulator
