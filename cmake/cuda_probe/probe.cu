// What the back end needs of a toolkit, and of the host compiler's library under it.

#include <cublas_v2.h>
#include <curand_kernel.h>
#include <thrust/version.h>

#include <algorithm>
#include <functional>
#include <memory>

__global__ void probe(const __grid_constant__ int seed, float* result) {
  curandStatePhilox4_32_10_t state;
  curand_init(seed, 0, 0, &state);
  *result = curand_uniform(&state);
}

cublasStatus_t probe_cublas(cublasHandle_t* handle) { return cublasCreate(handle); }
