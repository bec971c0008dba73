#include "kernels/cuda/owners.hpp"

namespace cuspde::gpu {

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

Graph capture(cudaStream_t stream, const std::function<void()>& body) {
  using Recording = Owner<cudaGraph_t, cudaGraphDestroy>;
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

CurrentDevice::CurrentDevice(int index) : index_(index) {
  check(cudaGetDevice(&earlier_), "cudaGetDevice");
  if (earlier_ != index_) check(cudaSetDevice(index_), "cudaSetDevice");
}

CurrentDevice::~CurrentDevice() {
  if (earlier_ != index_) tolerate(cudaSetDevice(earlier_));
}

}  // namespace cuspde::gpu
