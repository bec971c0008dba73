#include "kernels/cuda/owners.hpp"

#include <dlfcn.h>
#include <fmt/core.h>

#include <mutex>

#include <cuspde/errors.hpp>

namespace cuspde::gpu {
namespace {

/// cublasDestroy synchronises the whole device, which invalidates another thread's capture in any mode.
/// Loading and unloading code may do so too.
std::mutex capture_mutex;

/// From the driver that the runtime has loaded, or else that the program holds. The runtime's own ways to
/// find it differ between toolkits, and name a version that an older driver may refuse.
template <class Function>
Function* driver_function(const char* name) {
  void* driver = dlopen("libcuda.so.1", RTLD_NOW | RTLD_NOLOAD);
  void* entry = dlsym(driver != nullptr ? driver : RTLD_DEFAULT, name);
  if (entry == nullptr) throw DeviceError(fmt::format("the NVIDIA driver, libcuda.so.1, has no {}", name));
  return reinterpret_cast<Function*>(entry);
}

void check_driver(CUresult status, const char* call) {
  if (status == CUDA_SUCCESS) return;
  // The runtime has the driver's numbers for its errors.
  const auto same = static_cast<cudaError_t>(status);
  throw DeviceError(
      fmt::format("{} failed: {} ({})", call, cudaGetErrorString(same), cudaGetErrorName(same)));
}

/// Found together, so that what is loaded can also be unloaded.
struct ModuleFunctions {
  decltype(cuModuleLoadData)* load = driver_function<decltype(cuModuleLoadData)>("cuModuleLoadData");
  decltype(cuModuleUnload)* unload = driver_function<decltype(cuModuleUnload)>("cuModuleUnload");
  decltype(cuModuleGetFunction)* find = driver_function<decltype(cuModuleGetFunction)>("cuModuleGetFunction");
  decltype(cuLaunchKernel)* launch = driver_function<decltype(cuLaunchKernel)>("cuLaunchKernel");
};

const ModuleFunctions& module_functions() {
  static const ModuleFunctions found;
  return found;
}

bool thread_has_context() {
  static auto* const get_context = driver_function<decltype(cuCtxGetCurrent)>("cuCtxGetCurrent");
  CUcontext context = nullptr;
  return get_context(&context) == CUDA_SUCCESS && context != nullptr;
}

}  // namespace

Buffer make_buffer(std::size_t bytes) {
  void* data = nullptr;
  if (bytes > 0) check(cudaMalloc(&data, bytes), "cudaMalloc");
  return Buffer(static_cast<std::byte*>(data));
}

PinnedBuffer make_pinned_buffer(std::size_t bytes) {
  void* data = nullptr;
  check(cudaMallocHost(&data, bytes), "cudaMallocHost");
  return PinnedBuffer(static_cast<std::byte*>(data));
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

Module load_module(const std::string& image) {
  const std::scoped_lock lock(capture_mutex);
  CUmodule module = nullptr;
  check_driver(module_functions().load(&module, image.c_str()), "cuModuleLoadData");
  return Module(module);
}

void unload_module(CUmodule module) noexcept {
  const std::scoped_lock lock(capture_mutex);
  module_functions().unload(module);
}

CUfunction function_in(const Module& module, const char* name) {
  // A driver that loads lazily does so here.
  const std::scoped_lock lock(capture_mutex);
  CUfunction function = nullptr;
  check_driver(module_functions().find(&function, module.get(), name), "cuModuleGetFunction");
  return function;
}

void launch_function(CUfunction function, cudaStream_t stream, unsigned blocks, dim3 threads,
                     std::size_t shared_bytes, void* argument) {
  check_driver(module_functions().launch(function, blocks, 1, 1, threads.x, threads.y, threads.z,
                                         shared_bytes, stream, &argument, nullptr),
               "cuLaunchKernel");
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
