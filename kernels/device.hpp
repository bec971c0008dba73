#pragma once

// The back-end interface. The solver is written once against it; cpu/ and cuda/ implement it.

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <utility>

#include "kernels/network.hpp"
#include "kernels/schedule.hpp"
#include "kernels/tape.hpp"
#include "kernels/view.hpp"

namespace cuspde {

/// Device memory, freed by its owner. It must not outlive its device.
using Memory = std::unique_ptr<std::byte, std::function<void(std::byte*)>>;

/// A tape on a device, with its scratch.
class Program {
 public:
  virtual ~Program() = default;
};

/// A recorded sequence of kernel calls.
class Loop {
 public:
  virtual ~Loop() = default;
  virtual void run(int times) = 0;
};

/// Where the samples of `Device::advance` come from.
struct Draw {
  /// One for each replica. Sample s takes the random sample `schedule.sample + ahead + s`.
  const Schedule* schedules = nullptr;
  std::uint32_t ahead = 0;
  /// If set, inputs[0] is a pool, and sample s reads its column (schedule.column + s) % inputs[0].samples.
  /// The pool's size is then a multiple of 16.
  bool pooled = false;
};

/// Adam's state, each a vector of `NetworkShape::size()` for each replica.
struct Optimiser {
  Floats weights{};
  Floats gradient{};
  Floats mean{};
  Floats square{};
};

/// The columns of the sums that `Device::add_moments` keeps for each row.
enum Moment : std::uint8_t { moment_sum, moment_squares, moment_smallest, moment_largest, moment_count };

/// An ordered queue of work on one GPU stream, or on the CPU. Kernels neither allocate nor wait, and
/// reduce in an order that does not depend on the number of replicas.
class Device {
 public:
  virtual ~Device() = default;

  /// The batches whose samples and targets are best made at once.
  [[nodiscard]] virtual int chunk_batches() const = 0;
  [[nodiscard]] virtual std::size_t free_bytes() const = 0;

  /// Uninitialised, and aligned to at least 64 bytes.
  virtual Memory allocate(std::size_t bytes) = 0;
  virtual void clear(void* target, std::size_t bytes) = 0;
  /// `source` may be reused as soon as this returns.
  virtual void upload(void* target, const void* source, std::size_t bytes) = 0;
  /// Waits for all earlier work.
  virtual void download(void* target, const void* source, std::size_t bytes) = 0;

  /// Prepares a tape for runs of up to `samples` samples; `program_bytes` is the memory that this takes.
  virtual std::unique_ptr<Program> load(const Tape& tape, int replicas, int samples) = 0;
  [[nodiscard]] virtual std::size_t program_bytes(const Tape& tape, int replicas, int samples) const = 0;

  /// `body` calls only the kernels below, with the same arguments each time. It runs either once, now, to
  /// be captured, or at every pass, so what it refers to must outlive the loop.
  virtual std::unique_ptr<Loop> record(std::function<void()> body) = 0;

  using Stage = std::function<void(int slot)>;
  /// How many sets of buffers lie between the stages of `record_stages`.
  [[nodiscard]] virtual int slots() const { return 1; }
  /// Records a loop in which `make` fills a set of buffers and `use` then reads it. With several slots,
  /// `make` runs ahead, beside `use`, so neither may write anything else that the other touches.
  virtual std::unique_ptr<Loop> record_stages(Stage make, Stage use) {
    return record([make = std::move(make), use = std::move(use)] {
      make(0);
      use(0);
    });
  }

  /// The host's own work for each replica, which must not use the device. A GPU's host shares it among
  /// threads. Throws what the first of those that fail does.
  virtual void for_each_replica(int replicas, const std::function<void(int)>& work) const {
    for (int replica = 0; replica < replicas; ++replica) work(replica);
  }
  /// The same for work that needs a device. Each thread is given one of its own, on the same hardware.
  virtual void queue_each_replica(int replicas, const std::function<void(Device&, int)>& work) {
    for (int replica = 0; replica < replicas; ++replica) work(*this, replica);
  }

  /// Runs a tape that draws random numbers: the Brownian increments, fused with the update of X.
  virtual void advance(Program& program, const TapeArguments& arguments, const Draw& draw) = 0;
  /// Runs a tape that draws nothing, such as the predictor's.
  virtual void evaluate(Program& program, const TapeArguments& arguments) = 0;
  /// `evaluate` on `run(0)` to `run(count - 1)`, which a back end may join. All cover the same replicas and
  /// samples, and none touches what another writes but for the same sample.
  virtual void evaluate_series(Program& program, int count, const std::function<TapeArguments(int)>& run) {
    for (int index = 0; index < count; ++index) evaluate(program, run(index));
  }
  /// Runs the tape of the residual loss and its gradient. outputs[0], one row, is each sample's loss: it is
  /// then added to `total`, of the same shape, for the replicas that are active.
  virtual void residual(Program& program, const TapeArguments& arguments, Floats total,
                        const Schedule* schedules, int ahead) = 0;

  /// result = left right for every replica. At most one factor is transposed.
  virtual void multiply(Floats result, const Factor& left, const Factor& right, Into into) = 0;

  virtual void forward(const NetworkPass& pass) = 0;
  /// The weights' gradient, summed over the batch, from the outputs' gradients. Follows `forward`.
  virtual void backward(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
                        Floats gradient) = 0;
  /// The derivative of U's output `output` by each input. Follows `forward`, without batch normalisation.
  virtual void input_gradient(const NetworkPass& pass, int output, Floats gradient) = 0;
  /// One step for the replicas that are active.
  virtual void adam(const Optimiser& optimiser, const Schedule* schedules, int ahead) = 0;
  /// `backward` and then `adam`, which a back end may fuse. It leaves `optimiser.gradient` unspecified.
  virtual void descend(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
                       const Optimiser& optimiser, const Schedule* schedules, int ahead) {
    backward(pass, u_gradient, v_gradient, optimiser.gradient);
    adam(optimiser, schedules, ahead);
  }
  virtual void tick(Schedule* schedules, int replicas, const Tick& tick) = 0;

  /// Folds each row's samples into its `Moment` columns of `sums`, in double, for the active replicas (all,
  /// if `schedules` is null). A NaN shows in the sum; the extremes may skip it.
  virtual void add_moments(ConstFloats values, Doubles sums, const Schedule* schedules) = 0;
  /// sums[i][j] += sum over samples of values[i] values[j], for j <= i and the active replicas. The upper
  /// triangle is left unspecified. `scratch` has the shape of `sums`, with rows padded to 16.
  virtual void add_products(ConstFloats values, Doubles sums, Floats scratch, const Schedule* schedules) = 0;
};

}  // namespace cuspde
