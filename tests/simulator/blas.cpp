// The part of cuBLAS that the back end calls. Parameters keep the names that its header gives them.

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "tests/simulator/machine.hpp"

namespace sim = cuspde::simulator;
using sim::Entry;
using sim::machine;

namespace {

/// A batch of column-major matrices, as stored.
struct Batch {
  const float* data;
  std::int64_t rows;
  std::int64_t columns;
  std::int64_t leading;
  std::int64_t stride;

  [[nodiscard]] std::int64_t span() const { return (columns - 1) * leading + rows; }
  [[nodiscard]] sim::Access access(int count, bool writes) const {
    return {data, static_cast<std::size_t>((count - 1) * stride + span()) * sizeof(float), writes};
  }
};

/// Whether a matrix shares an entry with its copy `offset` entries on.
bool overlaps_itself(const Batch& batch, std::int64_t offset) {
  const std::int64_t columns = offset / batch.leading;
  const std::int64_t rows = offset % batch.leading;
  return (columns < batch.columns && rows < batch.rows) ||
         (columns + 1 < batch.columns && batch.leading - rows < batch.rows);
}

void refuse_undefined(const Batch& a, const Batch& b, const Batch& c, int count) {
  if (count > 1 && std::min({a.stride, b.stride, c.stride}) <= 0)
    sim::violation("a GEMM relies on a stride of 0");
  for (int distance = 1; distance < count; ++distance) {
    if (overlaps_itself(c, distance * c.stride)) sim::violation("the outputs of a GEMM's batch overlap");
  }
  for (const Batch& input : {a, b}) {
    if (std::less<>()(input.data, c.data + c.span()) && std::less<>()(c.data, input.data + input.span())) {
      sim::violation("a GEMM's output overlaps an input");
    }
  }
}

/// cuBLAS calls the driver too, which makes no context of its own accord as the runtime does.
void require_context(const cublasContext& handle, const std::string& call) {
  if (!sim::Machine::has_context) sim::violation(call + " ran on a thread with no context");
  if (handle.device != sim::Machine::current_device)
    sim::violation(call + " ran with another device current");
}

struct Gemm {
  Batch a;
  Batch b;
  Batch c;
  float* result;
  bool a_transposed;
  bool b_transposed;
  float alpha;
  float beta;
  int count;

  // Every extent was checked when the call was queued, and these loops take most of a solve's time.
  [[gnu::no_sanitize("address", "undefined"), gnu::optimize("O3")]] void multiply(
      std::int64_t item, float* __restrict packed, float* __restrict column) const {
    const std::int64_t m = c.rows;
    const std::int64_t k = a_transposed ? a.rows : a.columns;
    const float* left = a.data + item * a.stride;
    const float* right = b.data + item * b.stride;
    for (std::int64_t p = 0; p < k; ++p) {
      for (std::int64_t i = 0; i < m; ++i)
        packed[p * m + i] = left[a_transposed ? i * a.leading + p : p * a.leading + i];
    }
    for (std::int64_t j = 0; j < c.columns; ++j) {
      for (std::int64_t i = 0; i < m; ++i) column[i] = 0;
      for (std::int64_t p = 0; p < k; ++p) {
        const float factor = right[b_transposed ? p * b.leading + j : j * b.leading + p];
        for (std::int64_t i = 0; i < m; ++i) column[i] += packed[p * m + i] * factor;
      }
      float* target = result + item * c.stride + j * c.leading;
      // With a beta of 0, the output need not hold numbers.
      for (std::int64_t i = 0; i < m; ++i) target[i] = alpha * column[i] + (beta == 0 ? 0 : beta * target[i]);
    }
  }

  void operator()() const {
    std::vector<float> packed(a.rows * a.columns);
    std::vector<float> column(c.rows);
    for (int item = 0; item < count; ++item) multiply(item, packed.data(), column.data());
  }
};

}  // namespace

const char* cublasGetStatusName(cublasStatus_t status) {
  return status == CUBLAS_STATUS_INVALID_VALUE ? "CUBLAS_STATUS_INVALID_VALUE" : "another cublasStatus_t";
}

const char* cublasGetStatusString(cublasStatus_t /*status*/) { return "an error of the simulator"; }

cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  const Entry entry("cublasCreate");
  if (entry.fails() || machine().breaks_capture()) return CUBLAS_STATUS_NOT_INITIALIZED;
  ++machine().counts.allocations;
  *handle = machine().blas_handles.add({sim::Machine::current_device});
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  const Entry entry("cublasDestroy");
  if (!machine().blas_handles.contains(handle)) return CUBLAS_STATUS_NOT_INITIALIZED;
  require_context(*handle, "cublasDestroy");
  if (!machine().breaks_any_capture()) machine().wait_for_all();
  machine().blas_handles.erase(handle);
  return entry.fails() ? CUBLAS_STATUS_INTERNAL_ERROR : CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t streamId) {
  const Entry entry("cublasSetStream");
  if (entry.fails() || !machine().blas_handles.contains(handle)) return CUBLAS_STATUS_NOT_INITIALIZED;
  handle->stream = streamId;
  handle->workspace = {};
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetMathMode(cublasHandle_t handle, cublasMath_t mode) {
  const Entry entry("cublasSetMathMode");
  if (entry.fails() || !machine().blas_handles.contains(handle)) return CUBLAS_STATUS_NOT_INITIALIZED;
  handle->math = mode;
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetWorkspace(cublasHandle_t handle, void* workspace, size_t workspaceSizeInBytes) {
  const Entry entry("cublasSetWorkspace");
  if (entry.fails() || !machine().blas_handles.contains(handle)) return CUBLAS_STATUS_NOT_INITIALIZED;
  if (reinterpret_cast<std::uintptr_t>(workspace) % 256 != 0) return CUBLAS_STATUS_INVALID_VALUE;
  handle->workspace = {workspace, workspaceSizeInBytes, true};
  return CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSgemmStridedBatched(cublasHandle_t handle, cublasOperation_t transa,
                                         cublasOperation_t transb, int m, int n, int k, const float* alpha,
                                         const float* A, int lda, long long strideA, const float* B, int ldb,
                                         long long strideB, const float* beta, float* C, int ldc,
                                         long long strideC, int batchCount) {
  const Entry entry("cublasSgemmStridedBatched");
  if (entry.fails()) return CUBLAS_STATUS_EXECUTION_FAILED;
  if (!machine().blas_handles.contains(handle)) return CUBLAS_STATUS_NOT_INITIALIZED;
  const bool a_transposed = transa != CUBLAS_OP_N;
  const bool b_transposed = transb != CUBLAS_OP_N;
  const Batch a{A, a_transposed ? k : m, a_transposed ? m : k, lda, strideA};
  const Batch b{B, b_transposed ? n : k, b_transposed ? k : n, ldb, strideB};
  const Batch c{C, m, n, ldc, strideC};
  const auto too_narrow = [](const Batch& batch) {
    return batch.leading < std::max<std::int64_t>(batch.rows, 1);
  };
  if (std::min({m, n, k, batchCount}) < 0 || too_narrow(a) || too_narrow(b) || too_narrow(c)) {
    return CUBLAS_STATUS_INVALID_VALUE;
  }
  if (m == 0 || n == 0 || batchCount == 0) return CUBLAS_STATUS_SUCCESS;
  refuse_undefined(a, b, c, batchCount);
  // Some of cuBLAS's kernels put the batch along the grid's z.
  if (batchCount > 65535) return CUBLAS_STATUS_EXECUTION_FAILED;

  require_context(*handle, "a GEMM");
  if (handle->math != CUBLAS_PEDANTIC_MATH)
    sim::violation("a GEMM's math mode is not pedantic, so the environment can force TF32");
  const CUstream_st* stream = machine().find_stream(handle->stream);
  if (stream != nullptr && stream->capture && handle->workspace.bytes == 0) {
    sim::violation("a GEMM was captured with no workspace set after cublasSetStream, so it may allocate");
  }
  // The scalars are read now, from the host.
  sim::Work work{"cublasSgemmStridedBatched",
                 sim::Kind::gemm,
                 {c.access(batchCount, true)},
                 Gemm{a, b, c, C, a_transposed, b_transposed, *alpha, *beta, batchCount}};
  if (k > 0)
    work.accesses.insert(work.accesses.end(), {a.access(batchCount, false), b.access(batchCount, false)});
  if (handle->workspace.bytes > 0 && !machine().memory.holds(handle->workspace.first)) {
    sim::violation("cuBLAS's workspace is host memory, or is freed");
  }
  const bool queued = machine().submit(handle->stream, std::move(work)) == cudaSuccess;
  return queued ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_EXECUTION_FAILED;
}
