// A manylinux wheel may link nothing that it does not carry, and cuBLAS is too large to carry. So in a wheel
// this stands where libcuspde looks for its CUDA back end. It loads cuBLAS, through its own run path or the
// system's, and then the real back end, whose calls to cuBLAS were left unresolved.

#include <dlfcn.h>

#include <cuspde/export.hpp>

namespace cuspde {
struct CudaBackend;
}

/// Null on failure, with the cause left in `dlerror`.
extern "C" CUSPDE_API const cuspde::CudaBackend* cuspde_cuda_backend() {
  if (dlopen(CUSPDE_CUBLAS, RTLD_NOW | RTLD_GLOBAL) == nullptr) return nullptr;
  void* kernels = dlopen(CUSPDE_KERNELS, RTLD_NOW | RTLD_LOCAL);
  void* entry = kernels != nullptr ? dlsym(kernels, "cuspde_cuda_backend") : nullptr;
  // NOLINTNEXTLINE(*-reinterpret-cast)
  return entry != nullptr ? reinterpret_cast<const cuspde::CudaBackend* (*)()>(entry)() : nullptr;
}
