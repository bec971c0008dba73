#include "kernels/cuda/cuda_device.hpp"

#include <algorithm>
#include <cstring>
#include <utility>
#include <vector>

#include <cuspde/errors.hpp>

#include "kernels/cuda/compiled_program.hpp"
#include "kernels/cuda/host_threads.hpp"
#include "kernels/cuda/owners.hpp"
#include "kernels/cuda/passes.hpp"
#include "kernels/cuda/product.hpp"
#include "kernels/cuda/program.hpp"
#include "kernels/cuda/schedule_kernels.hpp"
#include "kernels/cuda/spare_buffers.hpp"
#include "kernels/cuda/statistics.hpp"
#include "kernels/cuda/tape_kernels.hpp"

namespace cuspde::gpu {
namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20;
constexpr std::size_t staging_bytes = 8 * mebibyte;
/// CUDA feeds this many streams at once, unless it is told otherwise.
constexpr std::size_t most_queues = 8;
/// The free memory that each of them asks for.
constexpr std::size_t queue_bytes = 1024 * mebibyte;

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

const CompiledProgram* compiled(const Program& program) {
  return dynamic_cast<const CompiledProgram*>(&program);
}

const LoadedTape& loaded(const Program& program, const TapeArguments& arguments, bool can_draw = false) {
  return dynamic_cast<const CudaProgram&>(program).prepared_for(arguments, can_draw);
}

/// Each call makes its GPU current for as long as it lasts, so any thread may make it.
class CudaDevice final : public GpuDevice {
 public:
  /// The GPU must be current.
  CudaDevice(const Gpu& gpu, std::optional<cudaStream_t> stream, const GpuOptions& options)
      : index_(gpu.index),
        own_stream_(stream ? Stream() : make_stream()),
        stream_(stream.value_or(own_stream_.get())),
        gpu_(gpu),
        options_(options),
        modules_(gpu, options) {
    // The sizes that cuBLAS's manual recommends.
    const std::size_t workspace_bytes = (gpu.major >= 9 ? 32 : 4) * mebibyte;
    workspace_ = make_buffer(workspace_bytes);
    blas_ = make_blas(stream_, workspace_.get(), workspace_bytes);
    // On a stream of the caller's, an upload waits, so that they may go on to any other.
    if (own_stream_) staging_ = make_pinned_buffer(staging_bytes);
  }

  ~CudaDevice() override {
    // cuBLAS wants the handle's own device current. If that fails, the members are released all the same.
    try {
      const CurrentDevice current(index_);
      blas_.reset();
      // Freeing waits for all work, so that none is left to need the staged bytes or the kernels.
      workspace_.reset();
      modules_.unload();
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
    return spares_ ? spares_->take(bytes) : make_buffer(bytes);
  }

  void clear(void* target, std::size_t bytes) override {
    const CurrentDevice current(index_);
    gpu::clear(stream_, static_cast<std::byte*>(target), bytes);
  }

  void upload(void* target, const void* source, std::size_t bytes) override {
    if (!staging_ || bytes > staging_bytes) return copy(target, source, bytes, cudaMemcpyHostToDevice);
    if (bytes == 0) return;
    const CurrentDevice current(index_);
    if (bytes > staging_bytes - staged_) wait();
    std::byte* stage = staging_.get() + staged_;
    std::memcpy(stage, source, bytes);
    staged_ += (bytes + 255) / 256 * 256;
    check(cudaMemcpyAsync(target, stage, bytes, cudaMemcpyHostToDevice, stream_), "cudaMemcpyAsync");
  }

  void download(void* target, const void* source, std::size_t bytes) override {
    copy(target, source, bytes, cudaMemcpyDeviceToHost);
  }

  std::unique_ptr<Program> load(const Tape& tape, int replicas, int samples) override {
    const CurrentDevice current(index_);
    if (auto program = CompiledProgram::load(*this, modules_, tape, replicas, samples)) return program;
    return std::make_unique<CudaProgram>(*this, tape, replicas, samples);
  }

  [[nodiscard]] std::size_t program_bytes(const Tape& tape, int replicas, int samples) const override {
    // Which of the two it will be is known only once it is loaded.
    return std::max(CudaProgram::bytes(tape, replicas, samples),
                    compiles() ? CompiledProgram::bytes(tape, replicas, samples) : 0);
  }

  [[nodiscard]] bool compiles() const override { return modules_.compiles(); }

  void for_each_replica(int replicas, const std::function<void(int)>& work) const override {
    share_among_threads(useful_threads(options_.host_threads, replicas), replicas,
                        [&](int /*thread*/, int replica) { work(replica); });
  }

  void queue_each_replica(int replicas, const std::function<void(Device&, int)>& work) override {
    const std::size_t affordable = replicas > 1 ? std::min(free_bytes() / queue_bytes, most_queues) : 0;
    if (affordable == 0) return Device::queue_each_replica(replicas, work);
    const CurrentDevice current(index_);
    // The others may read what this one has queued.
    wait();
    std::vector<CudaDevice*> queues{this};
    while (std::ssize(queues) < useful_threads(options_.host_threads, replicas) &&
           queues.size() < affordable) {
      if (siblings_.size() < queues.size())
        siblings_.push_back(std::make_unique<CudaDevice>(gpu_, std::nullopt, options_));
      queues.push_back(siblings_[queues.size() - 1].get());
    }
    const auto release = [](std::vector<CudaDevice*>* all) {
      for (CudaDevice* queue : *all) queue->spares_.reset();
    };
    const std::unique_ptr<std::vector<CudaDevice*>, decltype(release)> at_the_end(&queues);
    for (CudaDevice* queue : queues) queue->spares_.emplace(queue_bytes / 4);
    share_among_threads(static_cast<int>(queues.size()), replicas,
                        [&](int thread, int replica) { work(*queues[thread], replica); });
  }

  std::unique_ptr<Loop> record(std::function<void()> body) override {
    const CurrentDevice current(index_);
    return std::make_unique<CudaLoop>(index_, stream_, capture(stream_, body));
  }

  void advance(Program& program, const TapeArguments& arguments, const Draw& draw) override {
    const CurrentDevice current(index_);
    if (const auto* own = compiled(program)) return own->advance(stream_, arguments, draw);
    gpu::advance(stream_, loaded(program, arguments, true), arguments, draw);
  }

  void evaluate(Program& program, const TapeArguments& arguments) override {
    const CurrentDevice current(index_);
    if (const auto* own = compiled(program)) return own->evaluate(stream_, {&arguments, 1});
    gpu::evaluate(stream_, loaded(program, arguments), arguments);
  }

  void evaluate_series(Program& program, int count, const std::function<TapeArguments(int)>& run) override {
    const CompiledProgram* own = compiled(program);
    if (own == nullptr) return Device::evaluate_series(program, count, run);
    std::vector<TapeArguments> runs(count);
    for (int index = 0; index < count; ++index) runs[index] = run(index);
    const CurrentDevice current(index_);
    own->evaluate(stream_, runs);
  }

  void residual(Program& program, const TapeArguments& arguments, Floats total, const Schedule* schedules,
                int ahead) override {
    const CurrentDevice current(index_);
    if (const auto* own = compiled(program))
      return own->residual(stream_, arguments, total, schedules, ahead);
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

  /// It waits, since CUDA does not promise to have read the host's memory before then.
  void copy(void* target, const void* source, std::size_t bytes, cudaMemcpyKind kind) {
    const CurrentDevice current(index_);
    if (bytes > 0) check(cudaMemcpyAsync(target, source, bytes, kind, stream_), "cudaMemcpyAsync");
    wait();
  }

  void wait() {
    check(cudaStreamSynchronize(stream_), "cudaStreamSynchronize");
    staged_ = 0;
  }

  int index_;
  Stream own_stream_;
  cudaStream_t stream_;
  Gpu gpu_;
  GpuOptions options_;
  Modules modules_;
  /// Uploads are copied here and queued. The first `staged_` bytes may be unread until the next wait.
  PinnedBuffer staging_;
  std::size_t staged_ = 0;
  Buffer workspace_;
  Blas blas_;
  /// During `queue_each_replica`.
  std::optional<SpareBuffers> spares_;
  /// For its other threads.
  std::vector<std::unique_ptr<CudaDevice>> siblings_;
};

}  // namespace

std::unique_ptr<GpuDevice> make_cuda_device(const Gpu& gpu, std::optional<cudaStream_t> stream,
                                            const GpuOptions& options) {
  const CurrentDevice current(gpu.index);
  // Fails now, and by name, if the library holds no code that this GPU can run.
  cudaFuncAttributes attributes{};
  check(cudaFuncGetAttributes(&attributes, kernel_image().kernel), "cudaFuncGetAttributes");
  return std::make_unique<CudaDevice>(gpu, stream, options);
}

}  // namespace cuspde::gpu
