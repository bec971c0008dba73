#include "kernels/cuda/cuda_device.hpp"

#include <algorithm>
#include <utility>

#include <cuspde/errors.hpp>

#include "kernels/cuda/owners.hpp"
#include "kernels/cuda/passes.hpp"
#include "kernels/cuda/product.hpp"
#include "kernels/cuda/program.hpp"
#include "kernels/cuda/schedule_kernels.hpp"
#include "kernels/cuda/statistics.hpp"
#include "kernels/cuda/tape_kernels.hpp"

namespace cuspde::gpu {
namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20;

class CudaLoop final : public Loop {
 public:
  CudaLoop(int device, cudaStream_t stream, Graph graph)
      : device_(device), stream_(stream), graph_(std::move(graph)) {}

  void run(int times) override {
    const CurrentDevice current(device_);
    for (int pass = 0; pass < times; ++pass) check(cudaGraphLaunch(graph_.get(), stream_), "cudaGraphLaunch");
  }

 private:
  int device_;
  cudaStream_t stream_;
  Graph graph_;
};

const LoadedTape& loaded(const Program& program, const TapeArguments& arguments, bool can_draw = false) {
  return dynamic_cast<const CudaProgram&>(program).prepared_for(arguments, can_draw);
}

/// Each call makes its GPU current for as long as it lasts, so any thread may make it.
class CudaDevice final : public GpuDevice {
 public:
  /// The GPU must be current.
  CudaDevice(const Gpu& gpu, std::optional<cudaStream_t> stream)
      : index_(gpu.index),
        own_stream_(stream ? Stream() : make_stream()),
        stream_(stream.value_or(own_stream_.get())) {
    // The sizes that cuBLAS's manual recommends.
    const std::size_t workspace_bytes = (gpu.major >= 9 ? 32 : 4) * mebibyte;
    workspace_ = make_buffer(workspace_bytes);
    blas_ = make_blas(stream_, workspace_.get(), workspace_bytes);
  }

  ~CudaDevice() override {
    // cuBLAS wants the handle's own device current. If that fails, the members are released all the same.
    try {
      const CurrentDevice current(index_);
      blas_.reset();
    } catch (const DeviceError&) {  // NOLINT(bugprone-empty-catch)
    }
  }

  CudaDevice(const CudaDevice&) = delete;
  CudaDevice& operator=(const CudaDevice&) = delete;

  [[nodiscard]] int chunk_batches() const override { return 16; }

  [[nodiscard]] std::size_t free_bytes() const override {
    const CurrentDevice current(index_);
    std::size_t available = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&available, &total), "cudaMemGetInfo");
    // Graphs, kernels that load on first use and the allocator's rounding all take memory of their own.
    return available - std::min(available / 2, 256 * mebibyte + available / 32);
  }

  Memory allocate(std::size_t bytes) override {
    const CurrentDevice current(index_);
    return make_buffer(bytes);
  }

  void clear(void* target, std::size_t bytes) override {
    const CurrentDevice current(index_);
    gpu::clear(stream_, static_cast<std::byte*>(target), bytes);
  }

  void upload(void* target, const void* source, std::size_t bytes) override {
    copy(target, source, bytes, cudaMemcpyHostToDevice);
  }

  void download(void* target, const void* source, std::size_t bytes) override {
    copy(target, source, bytes, cudaMemcpyDeviceToHost);
  }

  std::unique_ptr<Program> load(const Tape& tape, int replicas, int samples) override {
    return std::make_unique<CudaProgram>(*this, tape, replicas, samples);
  }

  [[nodiscard]] std::size_t program_bytes(const Tape& tape, int replicas, int samples) const override {
    return CudaProgram::bytes(tape, replicas, samples);
  }

  std::unique_ptr<Loop> record(std::function<void()> body) override {
    const CurrentDevice current(index_);
    return std::make_unique<CudaLoop>(index_, stream_, capture(stream_, body));
  }

  void advance(Program& program, const TapeArguments& arguments, const Draw& draw) override {
    const CurrentDevice current(index_);
    gpu::advance(stream_, loaded(program, arguments, true), arguments, draw);
  }

  void evaluate(Program& program, const TapeArguments& arguments) override {
    const CurrentDevice current(index_);
    gpu::evaluate(stream_, loaded(program, arguments), arguments);
  }

  void residual(Program& program, const TapeArguments& arguments, Floats total, const Schedule* schedules,
                int ahead) override {
    const CurrentDevice current(index_);
    gpu::residual(stream_, loaded(program, arguments), arguments, total, schedules, ahead);
  }

  void multiply(Floats result, const Factor& left, const Factor& right, Into into) override {
    const CurrentDevice current(index_);
    gpu::multiply(blas_.get(), result, left, right, into);
  }

  void forward(const NetworkPass& pass) override {
    const CurrentDevice current(index_);
    gpu::forward(queue(), pass);
  }

  void backward(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
                Floats gradient) override {
    const CurrentDevice current(index_);
    gpu::backward(queue(), pass, u_gradient, v_gradient, gradient);
  }

  void input_gradient(const NetworkPass& pass, int output, Floats gradient) override {
    const CurrentDevice current(index_);
    gpu::input_gradient(queue(), pass, output, gradient);
  }

  void adam(const Optimiser& optimiser, const Schedule* schedules, int ahead) override {
    const CurrentDevice current(index_);
    gpu::adam(stream_, optimiser, schedules, ahead);
  }

  void tick(Schedule* schedules, int replicas, const Tick& tick) override {
    const CurrentDevice current(index_);
    gpu::tick(stream_, schedules, replicas, tick);
  }

  void add_moments(ConstFloats values, Doubles sums, const Schedule* schedules) override {
    const CurrentDevice current(index_);
    gpu::add_moments(stream_, values, sums, schedules);
  }

  void add_products(ConstFloats values, Doubles sums, Floats /*scratch*/,
                    const Schedule* schedules) override {
    const CurrentDevice current(index_);
    gpu::add_products(stream_, values, sums, schedules);
  }

  double seconds(const std::function<void()>& work) override {
    const CurrentDevice current(index_);
    const Event start = make_event();
    const Event stop = make_event();
    check(cudaEventRecord(start.get(), stream_), "cudaEventRecord");
    work();
    check(cudaEventRecord(stop.get(), stream_), "cudaEventRecord");
    check(cudaEventSynchronize(stop.get()), "cudaEventSynchronize");
    float milliseconds = 0;
    check(cudaEventElapsedTime(&milliseconds, start.get(), stop.get()), "cudaEventElapsedTime");
    return milliseconds / 1e3;
  }

 private:
  [[nodiscard]] Queue queue() const { return {stream_, blas_.get()}; }

  /// An upload waits too: CUDA does not promise to have read the host's memory before then.
  void copy(void* target, const void* source, std::size_t bytes, cudaMemcpyKind kind) const {
    const CurrentDevice current(index_);
    if (bytes > 0) check(cudaMemcpyAsync(target, source, bytes, kind, stream_), "cudaMemcpyAsync");
    check(cudaStreamSynchronize(stream_), "cudaStreamSynchronize");
  }

  int index_;
  Stream own_stream_;
  cudaStream_t stream_;
  Buffer workspace_;
  Blas blas_;
};

}  // namespace

std::unique_ptr<GpuDevice> make_cuda_device(const Gpu& gpu, std::optional<cudaStream_t> stream) {
  const CurrentDevice current(gpu.index);
  // Fails now, and by name, if the library holds no code that this GPU can run.
  cudaFuncAttributes attributes{};
  check(cudaFuncGetAttributes(&attributes, kernel_image().kernel), "cudaFuncGetAttributes");
  return std::make_unique<CudaDevice>(gpu, stream);
}

}  // namespace cuspde::gpu
