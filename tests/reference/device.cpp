#include <algorithm>
#include <cmath>
#include <cstring>
#include <limits>
#include <new>
#include <numbers>
#include <utility>

#include "tests/reference/reference.hpp"

namespace cuspde::reference {
namespace {

template <class T>
T& at(const View<T>& view, int replica, int row, int sample) {
  return view.data[replica * view.replica_stride + row * view.row_stride + sample];
}

Matrix read(const ConstFloats& view, int replica) {
  Matrix rows(view.rows, Vector(view.samples));
  for (int row = 0; row < view.rows; ++row) {
    for (int s = 0; s < view.samples; ++s) rows[row][s] = at(view, replica, row, s);
  }
  return rows;
}

void write(const Floats& view, int replica, const Matrix& rows) {
  for (int row = 0; row < std::ssize(rows); ++row) {
    std::ranges::copy(rows[row], &at(view, replica, row, 0));
  }
}

Vector column(const ConstFloats& view, int replica, int sample) {
  Vector values(view.rows);
  for (int row = 0; row < view.rows; ++row) values[row] = at(view, replica, row, sample);
  return values;
}

bool active(const Schedule* schedules, int replica, int ahead = 0) {
  return schedules == nullptr || schedules[replica].iteration + ahead < schedules[replica].iterations;
}

Networks run_networks(const NetworkPass& pass, int replica) {
  return {pass.shape, read(pass.weights, replica)[0], read(pass.input, replica)};
}

struct PlainProgram final : Program {
  Tape tape;
};

struct PlainLoop final : Loop {
  std::function<void()> body;

  void run(int times) override {
    for (int pass = 0; pass < times; ++pass) body();
  }
};

class ReferenceDevice final : public Device {
 public:
  [[nodiscard]] int chunk_batches() const override { return 1; }
  [[nodiscard]] std::size_t free_bytes() const override { return std::numeric_limits<std::size_t>::max(); }

  Memory allocate(std::size_t bytes) override {
    static constexpr std::align_val_t alignment{64};
    return {static_cast<std::byte*>(::operator new(bytes, alignment)),
            [](std::byte* memory) { ::operator delete(memory, alignment); }};
  }
  void clear(void* target, std::size_t bytes) override { std::memset(target, 0, bytes); }
  void upload(void* target, const void* source, std::size_t bytes) override {
    std::memcpy(target, source, bytes);
  }
  void download(void* target, const void* source, std::size_t bytes) override {
    upload(target, source, bytes);
  }

  std::unique_ptr<Program> load(const Tape& tape, int /*replicas*/, int /*samples*/) override {
    auto program = std::make_unique<PlainProgram>();
    program->tape = tape;
    return program;
  }
  [[nodiscard]] std::size_t program_bytes(const Tape& /*tape*/, int /*replicas*/,
                                          int /*samples*/) const override {
    return 0;
  }

  std::unique_ptr<Loop> record(std::function<void()> body) override {
    auto loop = std::make_unique<PlainLoop>();
    loop->body = std::move(body);
    return loop;
  }

  void advance(Program& program, const TapeArguments& arguments, const Draw& draw) override {
    for (int replica = 0; replica < arguments.outputs[0].replicas; ++replica) {
      for (int s = 0; s < arguments.outputs[0].samples; ++s) {
        run_sample(dynamic_cast<PlainProgram&>(program).tape, arguments, draw, replica, s);
      }
    }
  }

  void evaluate(Program& program, const TapeArguments& arguments) override {
    advance(program, arguments, {});
  }

  void residual(Program& program, const TapeArguments& arguments, Floats total, const Schedule* schedules,
                int ahead) override {
    evaluate(program, arguments);
    for (int replica = 0; replica < total.replicas; ++replica) {
      for (int s = 0; s < total.samples && active(schedules, replica, ahead); ++s) {
        at(total, replica, 0, s) += at(arguments.outputs[0], replica, 0, s);
      }
    }
  }

  void forward(const NetworkPass& pass) override {
    for (int replica = 0; replica < pass.input.replicas; ++replica) {
      const Networks networks = run_networks(pass, replica);
      write(pass.hidden, replica, networks.hidden());
      write(pass.u, replica, networks.output(0));
      if (pass.v.data != nullptr) write(pass.v, replica, networks.output(1));
      if (pass.shape.batch_norm) write(pass.statistics, replica, {networks.statistics()});
    }
  }

  void backward(const NetworkPass& pass, ConstFloats u_gradient, ConstFloats v_gradient,
                Floats gradient) override {
    for (int replica = 0; replica < pass.input.replicas; ++replica) {
      const auto result =
          run_networks(pass, replica).gradient({read(u_gradient, replica), read(v_gradient, replica)});
      write(gradient, replica, {result.by_weights});
    }
  }

  void input_gradient(const NetworkPass& pass, int output, Floats gradient) override {
    const Vector zeros(pass.input.samples);
    std::array by_output{Matrix(pass.shape.u_outputs, zeros), Matrix(pass.shape.v_outputs, zeros)};
    std::ranges::fill(by_output[0].at(output), 1);
    for (int replica = 0; replica < pass.input.replicas; ++replica) {
      write(gradient, replica, run_networks(pass, replica).gradient(by_output).by_input);
    }
  }

  void adam(const Optimiser& optimiser, const Schedule* schedules, int ahead) override {
    for (int replica = 0; replica < optimiser.weights.replicas; ++replica) {
      if (!active(schedules, replica, ahead)) continue;
      const Schedule& plan = schedules[replica];
      const int iteration = plan.iteration + ahead;
      const double share = std::pow(std::cos(std::numbers::pi / 2 * iteration / plan.iterations), 2);
      double rate = share * plan.rate + (1 - share) * plan.final_rate;
      if (iteration < plan.warm_up) rate *= (iteration + 1.0) / plan.warm_up;
      const double steps = plan.earlier_steps + iteration + 1;
      for (int j = 0; j < optimiser.weights.samples; ++j) {
        const double gradient = at(optimiser.gradient, replica, 0, j);
        float& mean = at(optimiser.mean, replica, 0, j);
        float& square = at(optimiser.square, replica, 0, j);
        mean = std::lerp(gradient, mean, plan.beta1);
        square = std::lerp(gradient * gradient, square, plan.beta2);
        if (j < plan.decayed) at(optimiser.weights, replica, 0, j) *= 1 - plan.decay * rate;
        at(optimiser.weights, replica, 0, j) -=
            rate * mean / (1 - std::pow(plan.beta1, steps)) /
            (std::sqrt(square / (1 - std::pow(plan.beta2, steps))) + plan.epsilon);
      }
    }
  }

  void tick(Schedule* schedules, int replicas, const Tick& tick) override {
    for (int replica = 0; replica < replicas; ++replica) {
      schedules[replica].iteration += tick.iterations;
      schedules[replica].sample += tick.samples;
      schedules[replica].column += tick.columns;
    }
  }

  void add_moments(ConstFloats values, Doubles sums, const Schedule* schedules) override {
    for (int replica = 0; replica < values.replicas; ++replica) {
      for (int row = 0; row < values.rows && active(schedules, replica); ++row) {
        double* kept = &at(sums, replica, row, 0);
        for (int s = 0; s < values.samples; ++s) {
          const double value = at(values, replica, row, s);
          kept[moment_sum] += value;
          kept[moment_squares] += value * value;
          kept[moment_smallest] = std::min(kept[moment_smallest], value);
          kept[moment_largest] = std::max(kept[moment_largest], value);
        }
      }
    }
  }

  void multiply(Floats result, const Factor& left, const Factor& right, Into into) override {
    const int depth = left.transposed ? left.matrix.rows : left.matrix.samples;
    for (int replica = 0; replica < result.replicas; ++replica) {
      const auto entry = [&](const Factor& factor, int i, int j) -> double {
        return factor.transposed ? factor.matrix.row(replica, j)[i] : factor.matrix.row(replica, i)[j];
      };
      for (int i = 0; i < result.rows; ++i) {
        for (int j = 0; j < result.samples; ++j) {
          double sum = into == Into::add ? result.row(replica, i)[j] : 0;
          for (int n = 0; n < depth; ++n) sum += entry(left, i, n) * entry(right, n, j);
          result.row(replica, i)[j] = static_cast<float>(sum);
        }
      }
    }
  }

  void add_products(ConstFloats values, Doubles sums, Floats /*scratch*/,
                    const Schedule* schedules) override {
    for (int replica = 0; replica < values.replicas; ++replica) {
      const Matrix rows = read(values, replica);
      for (int i = 0; i < values.rows && active(schedules, replica); ++i) {
        for (int j = 0; j <= i; ++j) {
          for (int s = 0; s < values.samples; ++s) at(sums, replica, i, j) += rows[i][s] * rows[j][s];
        }
      }
    }
  }

 private:
  static void run_sample(const Tape& tape, const TapeArguments& arguments, const Draw& draw, int replica,
                         int s) {
    TapeSample sample;
    if (arguments.parameters.data != nullptr) sample.parameters = read(arguments.parameters, replica)[0];
    for (int slot = 0; slot < tape_slots; ++slot) {
      const ConstFloats& input = arguments.inputs[slot];
      const bool pool = slot == 0 && draw.pooled;
      sample.inputs.at(slot) = column(
          input, replica, pool ? (std::int64_t{draw.schedules[replica].column} + s) % input.samples : s);
    }
    if (draw.schedules != nullptr) {
      sample.random = draw.schedules[replica].random;
      sample.random_sample = draw.schedules[replica].sample + draw.ahead + s;
    }
    run_tape(tape, sample);
    for (int slot = 0; slot < tape_slots; ++slot) {
      const Floats& output = arguments.outputs[slot];
      for (const auto& [row, value] : sample.outputs.at(slot)) at(output, replica, row, s) = value;
    }
  }
};

}  // namespace

std::unique_ptr<Device> make_device() { return std::make_unique<ReferenceDevice>(); }

}  // namespace cuspde::reference
