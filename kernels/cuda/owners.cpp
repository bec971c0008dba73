#include "kernels/cuda/owners.hpp"

#include <cuda.h>

#include <mutex>

namespace cuspde::gpu {
namespace {

/// cublasDestroy synchronises the whole device, which invalidates another thread's capture in any mode.
std::mutex capture_mutex;

bool thread_has_context() {
  void* entry = nullptr;
  check(
      cudaGetDriverEntryPointByVersion("cuCtxGetCurrent", &entry, CUDART_VERSION, cudaEnableDefault, nullptr),
      "cudaGetDriverEntryPointByVersion");
  CUcontext context = nullptr;
  return entry != nullptr && reinterpret_cast<CUresult (*)(CUcontext*)>(entry)(&context) == CUDA_SUCCESS &&
         context != nullptr;
}

}  // namespace

Buffer make_buffer(std::size_t bytes) {
  void* data = nullptr;
  if (bytes > 0) check(cudaMalloc(&data, bytes), "cudaMalloc");
  return Buffer(static_cast<std::byte*>(data));
}

Stream make_stream() {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
  return Stream(stream);
}

Event make_event() {
  cudaEvent_t event = nullptr;
  check(cudaEventCreate(&event), "cudaEventCreate");
  return Event(event);
}

Blas make_blas(cudaStream_t stream, std::byte* workspace, std::size_t workspace_bytes) {
  cublasHandle_t handle = nullptr;
  check(cublasCreate(&handle), "cublasCreate");
  Blas blas(handle);
  // In this order, since setting the stream resets the workspace.
  check(cublasSetStream(handle, stream), "cublasSetStream");
  check(cublasSetWorkspace(handle, workspace, workspace_bytes), "cublasSetWorkspace");
  return blas;
}

void destroy_blas(cublasHandle_t handle) noexcept {
  const std::scoped_lock lock(capture_mutex);
  cublasDestroy(handle);
}

Graph capture(cudaStream_t stream, const std::function<void()>& body) {
  using Recording = Owner<cudaGraph_t, cudaGraphDestroy>;
  const std::scoped_lock lock(capture_mutex);
  // Thread-local mode leaves the process's other threads free to allocate and wait.
  check(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal), "cudaStreamBeginCapture");
  cudaGraph_t nodes = nullptr;
  try {
    body();
  } catch (...) {
    tolerate(cudaStreamEndCapture(stream, &nodes));
    const Recording abandoned(nodes);
    throw;
  }
  check(cudaStreamEndCapture(stream, &nodes), "cudaStreamEndCapture");
  const Recording recording(nodes);
  cudaGraphExec_t graph = nullptr;
  check(cudaGraphInstantiate(&graph, nodes, 0), "cudaGraphInstantiate");
  return Graph(graph);
}

CurrentDevice::CurrentDevice(int index) {
  check(cudaGetDevice(&earlier_), "cudaGetDevice");
  // A thread that has used no GPU reports device 0. Going back there would make a context on it, and so every
  // rank of a machine would take some of that GPU's memory.
  goes_back_ = earlier_ != index && thread_has_context();
  if (earlier_ != index) check(cudaSetDevice(index), "cudaSetDevice");
}

CurrentDevice::~CurrentDevice() {
  if (goes_back_) tolerate(cudaSetDevice(earlier_));
}

}  // namespace cuspde::gpu
