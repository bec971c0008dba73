// Deliberately wrong kernels and host calls, each beside its right twin where that is not plain.

#include <gtest/gtest.h>

#include <cmath>
#include <numeric>
#include <thread>
#include <vector>

#include "kernels/cuda/launch.cuh"
#include "kernels/cuda/owners.hpp"
#include "tests/simulator/simulator.hpp"

namespace cuspde::gpu {
namespace {

using simulator::Order;
using Values = std::vector<float>;
constexpr int count = 8;

__global__ void fill(float* target, int last, float value) {
  if (static_cast<int>(threadIdx.x) <= last) target[threadIdx.x] = value;
}

__global__ void copy(float* target, const float* source) { target[threadIdx.x] = source[threadIdx.x]; }

/// Each thread takes the number of the one before it.
__global__ void shift(float* target, bool with_barrier) {
  float* shared = shared_memory<float>();
  shared[threadIdx.x] = static_cast<float>(threadIdx.x);
  if (with_barrier) __syncthreads();
  target[threadIdx.x] = shared[threadIdx.x == 0 ? 0 : threadIdx.x - 1];
}

__global__ void leave_early() {
  if (threadIdx.x > 2) return;
  __syncthreads();
}

/// Every thread meets the barrier twice, but the odd ones `lag` trips later than the even ones.
__global__ void meet_in_a_loop(unsigned lag, bool counted) {
  const unsigned first = threadIdx.x % 2 * lag;
  for (unsigned trip = 0; trip < 4; ++trip) {
    if (counted) count_trip();
    if (trip == first || trip == first + 2) __syncthreads();
  }
}

/// Each block continues from the one before it.
__global__ void relay(float* target) {
  target[blockIdx.x] = blockIdx.x == 0 ? 0 : target[blockIdx.x - 1] + 1;
}

class Simulator : public testing::Test {
 protected:
  static float* floats(const Buffer& buffer) { return reinterpret_cast<float*>(buffer.get()); }

  template <class Kernel, class... Arguments>
  cudaError_t start(Kernel kernel, cudaStream_t on, dim3 grid, dim3 block, std::size_t shared,
                    Arguments... arguments) {
    return start_kernel("kernel", kernel, {grid, block, shared, on, nullptr, 0}, arguments...);
  }

  void queue_fill(float value, cudaStream_t on) {
    launch("fill", fill, on, {1, count}, data, count - 1, value);
  }

  Values read() {
    Values values(count);
    check(cudaMemcpyAsync(values.data(), data, sizeof(float) * count, cudaMemcpyDeviceToHost, stream),
          "copy");
    check(cudaStreamSynchronize(stream), "wait");
    return values;
  }

  /// 2 by 2 products in the first buffer, of matrices in the second.
  cublasStatus_t gemm(cublasHandle_t blas, int leading, int stride, int result_stride) {
    const float one = 1;
    const float zero = 0;
    return cublasSgemmStridedBatched(blas, CUBLAS_OP_N, CUBLAS_OP_T, 2, 2, 2, &one, floats(second), leading,
                                     stride, floats(second), 2, 4, &zero, data, 2, result_stride, 2);
  }

  void TearDown() override { cudaGetLastError(); }

  Stream owned = make_stream();
  cudaStream_t stream = owned.get();
  Buffer first = make_buffer(sizeof(float) * count);
  Buffer second = make_buffer(sizeof(float) * count);
  Buffer workspace = make_buffer(4096);
  float* data = floats(first);
};

TEST_F(Simulator, ShowsAMissingBarrierInOneOfTheTwoOrders) {
  const Values right{0, 0, 1, 2, 3, 4, 5, 6};
  for (const Order order : {Order::ascending, Order::descending}) {
    const simulator::Refit refit({.order = order});
    for (const bool with_barrier : {true, false}) {
      launch("shift", shift, stream, {1, count, 1, sizeof(float) * count}, data, with_barrier);
      EXPECT_EQ(read() == right, with_barrier || order == Order::ascending);
    }
  }
}

TEST_F(Simulator, ShowsBlocksThatDependOnEachOther) {
  const simulator::Refit refit({.order = Order::descending});
  launch("relay", relay, stream, {count, 1}, data);
  EXPECT_TRUE(std::isnan(read().back()));
}

TEST_F(Simulator, CatchesABarrierThatNotAllThreadsReach) {
  EXPECT_DEATH((launch("kernel", leave_early, stream, {1, count}), read()), "only 3 of a block's 8 threads");
}

TEST_F(Simulator, CatchesABarrierReachedOnDifferentTripsOfALoop) {
  const auto run = [&](unsigned lag, bool counted) {
    launch("kernel", meet_in_a_loop, stream, {2, count}, lag, counted);
    return cudaStreamSynchronize(stream);
  };
  EXPECT_EQ(run(0, true), cudaSuccess);
  EXPECT_DEATH(run(1, true), "on different trips of a loop");
  EXPECT_DEATH(run(1, false), "in a loop that does not call count_trip");
}

TEST_F(Simulator, CatchesAnOffByOneInGlobalOrSharedMemory) {
  EXPECT_DEATH((launch("fill", fill, stream, {1, 32}, data, count, 1.F), read()),
               "wrote outside an allocation|use-after-poison");
  EXPECT_DEATH((launch("fill", fill, stream, {1, 128}, data, 127, 1.F), read()),
               "outside its arguments|use-after-poison");
  EXPECT_DEATH(
      (launch("shift", shift, stream, {1, count, 1, sizeof(float) * (count - 1)}, data, true), read()),
      "past the end of shared memory|use-after-poison");
}

TEST_F(Simulator, GivesNaNForAnUninitialisedRead) {
  queue_fill(1, stream);
  launch("copy", copy, stream, {1, count}, data, floats(second));
  for (const float value : read()) EXPECT_TRUE(std::isnan(value));
}

TEST_F(Simulator, KeepsHostAndDeviceMemoryApart) {
  queue_fill(1, stream);
  Values host = read();
  EXPECT_DEATH(*static_cast<volatile float*>(data) = 2, "host code touched device memory");
  EXPECT_DEATH(launch("copy", copy, stream, {1, count}, data, host.data()), "copy was given host memory");
  EXPECT_EQ(cudaMemcpyAsync(data, host.data(), 4, cudaMemcpyDeviceToHost, stream), cudaErrorInvalidValue);
  EXPECT_DEATH(cudaMemcpyAsync(host.data(), data + 1, 32, cudaMemcpyDeviceToHost, stream),
               "4 bytes past its allocation");
}

TEST_F(Simulator, KeepsDevicesApart) {
  const simulator::Refit refit({.devices = {80, 80}});
  const CurrentDevice other(1);
  EXPECT_EQ(start(leave_early, stream, 1, 1, 0), cudaErrorInvalidResourceHandle);
  EXPECT_DEATH(queue_fill(1, nullptr), "another device's memory");
}

TEST_F(Simulator, EnforcesTheLaunchLimits) {
  EXPECT_EQ(start(fill, stream, {1, 2}, {32, 32}, 48 << 10, data, 0, 1.F), cudaSuccess);
  for (const dim3 grid : {dim3(0), dim3(1, 65536), dim3(1, 1, 65536), dim3(1U << 31)}) {
    EXPECT_EQ(start(leave_early, stream, grid, 1, 0), cudaErrorInvalidConfiguration);
  }
  for (const dim3 block : {dim3(0), dim3(1025), dim3(33, 32), dim3(1, 1, 65)}) {
    EXPECT_EQ(start(leave_early, stream, 1, block, 0), cudaErrorInvalidConfiguration);
  }
  EXPECT_EQ(start(leave_early, stream, 1, 1, (48 << 10) + 1), cudaErrorInvalidValue);
}

TEST_F(Simulator, HasNoResultUntilTheHostWaits) {
  queue_fill(1, stream);
  float early = 0;
  check(cudaMemcpyAsync(&early, data, sizeof early, cudaMemcpyDeviceToHost, stream), "copy");
  EXPECT_EQ(early, 0);
  check(cudaStreamSynchronize(stream), "wait");
  EXPECT_EQ(early, 1);
}

TEST_F(Simulator, CatchesARaceBetweenStreamsUnlessAnEventOrdersThem) {
  const Stream other = make_stream();
  queue_fill(3, other.get());
  EXPECT_DEATH(read(), "cudaMemcpyAsync races with fill");
  const Event filled = make_event();
  check(cudaEventRecord(filled.get(), other.get()), "record");
  check(cudaStreamWaitEvent(stream, filled.get(), 0), "order");
  EXPECT_EQ(read(), Values(count, 3));
}

TEST_F(Simulator, OrdersTheLegacyStreamOnlyWithBlockingStreams) {
  queue_fill(3, nullptr);
  EXPECT_DEATH(read(), "races with fill");
  check(cudaStreamCreateWithFlags(&stream, cudaStreamDefault), "create");
  const Stream blocking(stream);
  EXPECT_EQ(read(), Values(count, 3));
}

TEST_F(Simulator, FreezesCapturedArgumentsAndRunsNothingInACapture) {
  float rate = 1;
  const Graph graph = capture(stream, [&] { queue_fill(rate, stream); });
  EXPECT_TRUE(std::isnan(read()[0]));
  rate = 2;
  check(cudaGraphLaunch(graph.get(), stream), "launch");
  EXPECT_EQ(read(), Values(count, 1));
  first.reset();
  EXPECT_DEATH(cudaGraphLaunch(graph.get(), stream), "freed");
}

TEST_F(Simulator, InvalidatesACaptureThatAllocatesWaitsOrUsesTheLegacyStream) {
  void* memory = nullptr;
  const std::vector<std::function<cudaError_t()>> mistakes{
      [&] { return cudaMalloc(&memory, 4); }, [&] { return cudaFree(data); },
      [&] { return cudaStreamSynchronize(stream); }, [&] { return start(leave_early, nullptr, 1, 1, 0); }};
  for (const auto& mistake : mistakes) {
    ASSERT_EQ(cudaStreamBeginCapture(stream, cudaStreamCaptureModeThreadLocal), cudaSuccess);
    EXPECT_NE(mistake(), cudaSuccess);
    EXPECT_EQ(start(leave_early, stream, 1, 1, 0), cudaErrorStreamCaptureInvalidated);
    cudaGraph_t graph = nullptr;
    EXPECT_EQ(cudaStreamEndCapture(stream, &graph), cudaErrorStreamCaptureInvalidated);
  }
  EXPECT_EQ(cudaStreamBeginCapture(nullptr, cudaStreamCaptureModeThreadLocal),
            cudaErrorStreamCaptureUnsupported);
}

TEST_F(Simulator, LetsOtherThreadsAllocateOnlyBesideAThreadLocalCapture) {
  for (const auto mode : {cudaStreamCaptureModeThreadLocal, cudaStreamCaptureModeGlobal}) {
    ASSERT_EQ(cudaStreamBeginCapture(stream, mode), cudaSuccess);
    cudaGraph_t graph = nullptr;
    std::thread([&] {
      EXPECT_EQ(cudaStreamEndCapture(stream, &graph), cudaErrorStreamCaptureWrongThread);
      EXPECT_EQ(cudaFree(nullptr) == cudaSuccess, mode == cudaStreamCaptureModeThreadLocal);
    }).join();
    EXPECT_EQ(cudaStreamEndCapture(stream, &graph) == cudaSuccess, mode == cudaStreamCaptureModeThreadLocal);
    cudaGraphDestroy(graph);
  }
}

TEST_F(Simulator, MultipliesColumnMajorMatrices) {
  const Blas blas = make_blas(stream, workspace.get(), 4096);
  Values factors(count);
  std::iota(factors.begin(), factors.end(), 1);
  check(cudaMemcpyAsync(second.get(), factors.data(), sizeof(float) * count, cudaMemcpyHostToDevice, stream),
        "copy");
  EXPECT_EQ(gemm(blas.get(), 2, 4, 4), CUBLAS_STATUS_SUCCESS);
  EXPECT_EQ(read(), (Values{10, 14, 14, 20, 74, 86, 86, 100}));
}

TEST_F(Simulator, RefusesABatchOfOver65535Products) {
  const Blas blas = make_blas(stream, workspace.get(), 4096);
  constexpr int batch = 65536;
  const Buffer factors = make_buffer(sizeof(float) * batch);
  const Buffer products = make_buffer(sizeof(float) * batch);
  const auto square = [&](int items) {
    const float one = 1;
    return cublasSgemmStridedBatched(blas.get(), CUBLAS_OP_N, CUBLAS_OP_N, 1, 1, 1, &one, floats(factors), 1,
                                     1, floats(factors), 1, 1, &one, floats(products), 1, 1, items);
  };
  EXPECT_EQ(square(batch - 1), CUBLAS_STATUS_SUCCESS);
  EXPECT_EQ(square(batch), CUBLAS_STATUS_EXECUTION_FAILED);
}

TEST_F(Simulator, CatchesAWrongLeadingDimensionOrStride) {
  const Blas blas = make_blas(stream, workspace.get(), 4096);
  EXPECT_EQ(gemm(blas.get(), 1, 4, 4), CUBLAS_STATUS_INVALID_VALUE);
  EXPECT_DEATH(gemm(blas.get(), 3, 4, 4), "past its allocation");
  EXPECT_DEATH(gemm(blas.get(), 2, 0, 4), "stride of 0");
  EXPECT_DEATH(gemm(blas.get(), 2, 4, 3), "outputs of a GEMM's batch overlap");
  data = floats(second);
  EXPECT_DEATH(gemm(blas.get(), 2, 4, 4), "output overlaps an input");
}

TEST_F(Simulator, CatchesAWorkspaceThatIsMisalignedOrWasReset) {
  const Blas blas = make_blas(stream, workspace.get(), 4096);
  EXPECT_EQ(cublasSetWorkspace(blas.get(), workspace.get() + 128, 1024), CUBLAS_STATUS_INVALID_VALUE);
  const auto capture_gemm = [&] { return capture(stream, [&] { gemm(blas.get(), 2, 4, 4); }); };
  EXPECT_NE(capture_gemm(), nullptr);
  cublasSetStream(blas.get(), stream);
  EXPECT_DEATH(capture_gemm(), "no workspace");
}

TEST_F(Simulator, CatchesAGemmWithNoContextOrOpenToTf32) {
  const Blas blas = make_blas(stream, workspace.get(), 4096);
  EXPECT_DEATH(std::thread([&] { gemm(blas.get(), 2, 4, 4); }).join(), "no context");
  cublasSetMathMode(blas.get(), CUBLAS_DEFAULT_MATH);
  EXPECT_DEATH(gemm(blas.get(), 2, 4, 4), "TF32");
}

TEST_F(Simulator, CatchesALeakAtExitAndASecondFree) {
  EXPECT_DEATH(std::exit(0), "4 CUDA resources have leaked");
  first.reset();
  EXPECT_EQ(cudaFree(data), cudaErrorInvalidValue);
}

TEST_F(Simulator, CountsLaunchesWaitsAllocationsAndBytes) {
  const Graph graph = capture(stream, [&] {
    queue_fill(1, stream);
    queue_fill(2, stream);
  });
  const simulator::Counts before = simulator::counts();
  for (int pass = 0; pass < 3; ++pass) check(cudaGraphLaunch(graph.get(), stream), "launch");
  const Buffer more = make_buffer(1);
  read();
  const simulator::Counts after = simulator::counts();
  EXPECT_EQ(after.launches - before.launches, 6);
  EXPECT_EQ(after.synchronisations - before.synchronisations, 1);
  EXPECT_EQ(after.allocations - before.allocations, 1);
  EXPECT_EQ(after.bytes_to_host - before.bytes_to_host, 32);
}

}  // namespace
}  // namespace cuspde::gpu
