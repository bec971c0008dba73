#pragma once

// Move-only owners of CUDA's handles, and scope guards for its per-thread state.

#include <cuda.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <type_traits>

#include "kernels/cuda/check.hpp"

namespace cuspde::gpu {

template <auto release>
struct Release {
  template <class Handle>
  void operator()(Handle handle) const noexcept {
    if constexpr (std::is_same_v<decltype(release(handle)), cudaError_t>) {
      tolerate(release(handle));
    } else {
      release(handle);
    }
  }
};

template <class Handle, auto release>
using Owner = std::unique_ptr<std::remove_pointer_t<Handle>, Release<release>>;

using Buffer = Owner<std::byte*, cudaFree>;
using PinnedBuffer = Owner<std::byte*, cudaFreeHost>;
using Stream = Owner<cudaStream_t, cudaStreamDestroy>;
using Event = Owner<cudaEvent_t, cudaEventDestroy>;
using Graph = Owner<cudaGraphExec_t, cudaGraphExecDestroy>;
/// Waits until no thread is in `capture`.
void destroy_blas(cublasHandle_t handle) noexcept;
using Blas = Owner<cublasHandle_t, destroy_blas>;
/// Waits likewise.
void unload_module(CUmodule module) noexcept;
using Module = Owner<CUmodule, unload_module>;

/// Null if `bytes` is 0.
Buffer make_buffer(std::size_t bytes);
PinnedBuffer make_pinned_buffer(std::size_t bytes);
/// It does not synchronise with the legacy default stream.
Stream make_stream();
Event make_event();
/// With a workspace of the caller's, cuBLAS allocates nothing later, and so can be captured.
Blas make_blas(cudaStream_t stream, std::byte* workspace, std::size_t workspace_bytes);
/// What `body` queues on `stream`, ready to launch.
Graph capture(cudaStream_t stream, const std::function<void()>& body);

// The runtime of CUDA 12.0 cannot load code, so these go to the driver.

/// `image` is machine code or PTX.
Module load_module(const std::string& image);
CUfunction function_in(const Module& module, const char* name);
/// A line of blocks, for a kernel with one argument.
void launch_function(CUfunction function, cudaStream_t stream, unsigned blocks, dim3 threads,
                     std::size_t shared_bytes, void* argument);

/// Makes a device the calling thread's current one, and then gives the caller's back if it was using one.
class CurrentDevice {
 public:
  explicit CurrentDevice(int index);
  ~CurrentDevice();
  CurrentDevice(const CurrentDevice&) = delete;
  CurrentDevice& operator=(const CurrentDevice&) = delete;

 private:
  int earlier_ = 0;
  bool goes_back_ = false;
};

}  // namespace cuspde::gpu
