#include "kernels/cuda/owners.hpp"

#include <cuda.h>
#include <dlfcn.h>

#include <mutex>

#include <cuspde/errors.hpp>

namespace cuspde::gpu {
namespace {

/// cublasDestroy synchronises the whole device, which invalidates another thread's capture in any mode.
std::mutex capture_mutex;

using GetContext = CUresult(CUcontext*);

/// From the driver that the runtime has loaded, or else that the program holds. The runtime's own ways to
/// find it differ between toolkits, and name a version that an older driver may refuse.
GetContext* find_get_context() {
  void* driver = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD);
  void* entry = dlsym(driver != nullptr ? driver : RTLD_DEFAULT, "cuCtxGetCurrent");
  if (entry == nullptr) throw DeviceError("the NVIDIA driver, libcuda.so.1, has no cuCtxGetCurrent");
  return reinterpret_cast<GetContext*>(entry);
}

bool thread_has_context() {
  static GetContext* const get_context = find_get_context();
  CUcontext context = nullptr;
  return get_context(&context) == CUDA_SUCCESS && context != nullptr;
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
  // In any other mode, NVIDIA_TF32_OVERRIDE can round the factors to ten bits.
  check(cublasSetMathMode(handle, CUBLAS_PEDANTIC_MATH), "cublasSetMathMode");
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
  // A thread that has used no GPU reports device 0, but has no context there. cuBLAS needs one, so the device
  // is set even if it is 0. Going back would make a context on that GPU, and so every rank of a machine would
  // take some of its memory.
  const bool has_context = thread_has_context();
  goes_back_ = has_context && earlier_ != index;
  if (goes_back_ || !has_context) check(cudaSetDevice(index), "cudaSetDevice");
}

CurrentDevice::~CurrentDevice() {
  if (goes_back_) tolerate(cudaSetDevice(earlier_));
}

}  // namespace cuspde::gpu
