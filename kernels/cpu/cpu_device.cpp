#include "kernels/cpu/cpu_device.hpp"

#include <hwy/targets.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstring>
#include <new>
#include <optional>
#include <system_error>
#include <utility>

#if HWY_ARCH_X86
#include <xmmintrin.h>
#endif

#include "kernels/cpu/cpu_kernels.hpp"
#include "kernels/cpu/partner.hpp"
#include "kernels/cpu/strips.hpp"

namespace cuspde {
namespace {

/// Adam's moments decay into denormal numbers, which x86 processors compute a hundred times slower.
/// The caller's mode comes back at the end of the scope.
class FlushDenormals {
#if HWY_ARCH_X86
 public:
  FlushDenormals() : mode_(_mm_getcsr()) { _mm_setcsr(mode_ | flush_results | flush_operands); }
  ~FlushDenormals() { _mm_setcsr(mode_); }
  FlushDenormals(const FlushDenormals&) = delete;
  FlushDenormals& operator=(const FlushDenormals&) = delete;

 private:
  static constexpr unsigned flush_results = 0x8000;
  static constexpr unsigned flush_operands = 0x40;
  unsigned mode_;
#endif
};

class CpuLoop final : public Loop {
 public:
  explicit CpuLoop(std::function<void()> body) : body_(std::move(body)) {}

  void run(int times) override {
    [[maybe_unused]] const FlushDenormals flush;
    for (int pass = 0; pass < times; ++pass) body_();
  }

 private:
  std::function<void()> body_;
};

/// One is being made, one is in use, and one takes up the slack between them.
constexpr int paired_slots = 3;

class PairedLoop final : public Loop {
 public:
  PairedLoop(cpu::Partner& partner, Device::Stage make, Device::Stage use)
      : partner_(partner), make_(by_pass(std::move(make))), use_(by_pass(std::move(use))) {}

  void run(int times) override {
    [[maybe_unused]] const FlushDenormals flush;
    partner_.relay(times, paired_slots, make_, use_);
  }

 private:
  static cpu::Partner::Stage by_pass(Device::Stage stage) {
    return [stage = std::move(stage)](int pass) { stage(pass % paired_slots); };
  }

  cpu::Partner& partner_;
  cpu::Partner::Stage make_;
  cpu::Partner::Stage use_;
};

constexpr int strip_rows = 16;

/// A wide tile spreads the cost of decoding, but only pays while the scratch stays in the cache.
int tile_for(const Tape& tape) { return tape.scratch_rows <= 512 ? cpu::widest_tile : 64; }

float* floats(const Memory& memory) {
  return reinterpret_cast<float*>(memory.get());  // NOLINT(*-reinterpret-cast): device memory is untyped
}

struct CpuProgram final : Program {
  Tape tape;
  Memory scratch;
  /// Only where two threads share a run.
  Memory second_scratch;

  [[nodiscard]] cpu::TapeRun run(int replica) const {
    return {.tape = &tape, .scratch = floats(scratch), .tile = tile_for(tape), .replica = replica};
  }
};

std::size_t scratch_bytes(const Tape& tape) {
  return static_cast<std::size_t>(tape.scratch_rows) * tile_for(tape) * sizeof(float);
}

void run_halves(cpu::Partner& partner, cpu::TapeRun run, float* second_scratch,
                const TapeArguments& arguments) {
  cpu::TapeRun second = run;
  second.scratch = second_scratch;
  second.first = run.last = arguments.outputs[0].samples / 2 / run.tile * run.tile;
  partner.share([&] { cpu::run_tape(second, arguments); }, [&] { cpu::run_tape(run, arguments); });
}

bool is_active(const Schedule* schedules, int replica) {
  return schedules == nullptr || schedules[replica].active();
}

class CpuDevice final : public Device {
 public:
  explicit CpuDevice(bool paired) {
    try {
      if (paired) partner_.emplace();
    } catch (const std::system_error&) {
      partner_.reset();  // One thread gives the same numbers.
    }
  }

  /// One batch at a time keeps the samples in cache between their making and their use.
  [[nodiscard]] int chunk_batches() const override { return 1; }

  [[nodiscard]] std::size_t free_bytes() const override {
    return static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES)) *
           static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  }

  Memory allocate(std::size_t bytes) override {
    // Large blocks ask for huge pages, which spare most of the page faults.
    constexpr std::size_t huge_page = std::size_t{2} << 20U;
    const std::align_val_t alignment{bytes >= huge_page ? huge_page : 64};
    void* block = ::operator new(bytes, alignment);
    if (bytes >= huge_page) madvise(block, bytes / huge_page * huge_page, MADV_HUGEPAGE);
    return {static_cast<std::byte*>(block),
            [alignment](std::byte* memory) { ::operator delete(memory, alignment); }};
  }

  void clear(void* target, std::size_t bytes) override { std::memset(target, 0, bytes); }
  void upload(void* target, const void* source, std::size_t bytes) override {
    std::memcpy(target, source, bytes);
  }
  void download(void* target, const void* source, std::size_t bytes) override {
    std::memcpy(target, source, bytes);
  }

  std::unique_ptr<Program> load(const Tape& tape, int /*replicas*/, int samples) override {
    auto program = std::make_unique<CpuProgram>();
    program->tape = cpu::in_strips(tape, strip_rows);
    program->scratch = allocate(scratch_bytes(program->tape));
    if (shares(samples)) program->second_scratch = allocate(scratch_bytes(program->tape));
    return program;
  }

  [[nodiscard]] std::size_t program_bytes(const Tape& tape, int /*replicas*/, int samples) const override {
    const Tape cut = cpu::in_strips(tape, strip_rows);
    return (shares(samples) ? 2 : 1) * scratch_bytes(cut) + cut.matrices.size() * sizeof(float) +
           cut.instructions.size() * sizeof(Instruction);
  }

  std::unique_ptr<Loop> record(std::function<void()> body) override {
    return std::make_unique<CpuLoop>(std::move(body));
  }

  [[nodiscard]] int slots() const override { return partner_ ? paired_slots : 1; }

  std::unique_ptr<Loop> record_stages(Stage make, Stage use) override {
    if (!partner_) return Device::record_stages(std::move(make), std::move(use));
    return std::make_unique<PairedLoop>(*partner_, std::move(make), std::move(use));
  }

  void advance(Program& program, const TapeArguments& arguments, const Draw& draw) override {
    const auto& loaded = dynamic_cast<CpuProgram&>(program);
    for (int replica = 0; replica < arguments.outputs[0].replicas; ++replica) {
      const Schedule& schedule = draw.schedules[replica];
      cpu::TapeRun run = loaded.run(replica);
      run.random = schedule.random;
      run.sample = schedule.sample + draw.ahead;
      run.pooled = draw.pooled;
      run.column = schedule.column;
      if (shares(arguments.outputs[0].samples)) {
        run_halves(*partner_, run, floats(loaded.second_scratch), arguments);
      } else {
        cpu::run_tape(run, arguments);
      }
    }
  }

  void evaluate(Program& program, const TapeArguments& arguments) override {
    for (int replica = 0; replica < arguments.outputs[0].replicas; ++replica) {
      cpu::run_tape(dynamic_cast<CpuProgram&>(program).run(replica), arguments);
    }
  }

  void residual(Program& program, const TapeArguments& arguments, Floats total, const Schedule* schedules,
                int ahead) override {
    evaluate(program, arguments);
    const Floats& losses = arguments.outputs[0];
    for (int replica = 0; replica < losses.replicas; ++replica) {
      if (!schedules[replica].active(ahead)) continue;
      for (int s = 0; s < losses.samples; ++s) total.row(replica)[s] += losses.row(replica)[s];
    }
  }

  void multiply(Floats result, const Factor& left, const Factor& right, Into into) override {
    for (int replica = 0; replica < result.replicas; ++replica)
      cpu::multiply(result, left, right, into, replica);
  }

  void forward(const NetworkPass& pass) override {
    for (int replica = 0; replica < pass.input.replicas; ++replica)
      cpu::forward(pass, replica, partner_for(pass));
  }

  void backward(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
                Floats gradient) override {
    for (int replica = 0; replica < pass.input.replicas; ++replica) {
      cpu::backward(pass, u_gradient, v_gradient, gradient, replica);
    }
  }

  void input_gradient(const NetworkPass& pass, int output, Floats gradient) override {
    for (int replica = 0; replica < pass.input.replicas; ++replica)
      cpu::input_gradient(pass, output, gradient, replica);
  }

  void adam(const Optimiser& optimiser, const Schedule* schedules, int ahead) override {
    for (int replica = 0; replica < optimiser.weights.replicas; ++replica) {
      if (schedules[replica].active(ahead)) cpu::adam(optimiser, schedules[replica], ahead, replica);
    }
  }

  void descend(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
               const Optimiser& optimiser, const Schedule* schedules, int ahead) override {
    for (int replica = 0; replica < optimiser.weights.replicas; ++replica) {
      if (!schedules[replica].active(ahead)) continue;
      cpu::descend(pass, u_gradient, v_gradient, optimiser, schedules[replica], ahead, replica,
                   partner_for(pass));
    }
  }

  void tick(Schedule* schedules, int replicas, const Tick& tick) override {
    for (int replica = 0; replica < replicas; ++replica) move_on(schedules[replica], tick);
  }

  void add_moments(ConstFloats values, Doubles sums, const Schedule* schedules) override {
    for (int replica = 0; replica < values.replicas; ++replica) {
      if (is_active(schedules, replica)) cpu::add_moments(values, sums, replica);
    }
  }

  void add_products(ConstFloats values, Doubles sums, Floats scratch, const Schedule* schedules) override {
    for (int replica = 0; replica < values.replicas; ++replica) {
      if (is_active(schedules, replica)) cpu::add_products(values, sums, scratch, replica);
    }
  }

 private:
  [[nodiscard]] bool shares(int samples) const { return partner_ && samples >= 1024; }

  /// A narrow layer takes longer to pass between two cores than to compute.
  cpu::Partner* partner_for(const NetworkPass& pass) {
    return partner_ && pass.shape.width >= 100 ? &*partner_ : nullptr;
  }

  std::optional<cpu::Partner> partner_;
};

}  // namespace

std::unique_ptr<Device> make_cpu_device(bool paired) { return std::make_unique<CpuDevice>(paired); }

std::string cpu_instruction_set() {
  const std::int64_t best = hwy::SupportedAndGeneratedTargets().front();
  if (best == HWY_AVX3) return "AVX-512";
  return best == HWY_SCALAR || best == HWY_EMU128 ? "scalar" : hwy::TargetName(best);
}

}  // namespace cuspde
