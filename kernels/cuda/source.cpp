#include "kernels/cuda/source.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "kernels/cuda/prelude.hpp"

namespace cuspde::gpu {
namespace {

std::string_view pattern_of(Op op) {
  switch (op) {
    case Op::copy: return "{0}";
    case Op::negate: return "-{0}";
    case Op::abs: return "fabsf({0})";
    case Op::sign: return "sign_of({0})";
    case Op::floor: return "floorf({0})";
    case Op::sqrt: return "sqrtf({0})";
    case Op::exp: return "expf({0})";
    case Op::expm1: return "expm1f({0})";
    case Op::log: return "logf({0})";
    case Op::log1p: return "log1pf({0})";
    case Op::sin: return "sine({0})";
    case Op::cos: return "cosine({0})";
    case Op::tan: return "tangent({0})";
    case Op::asin: return "asinf({0})";
    case Op::acos: return "acosf({0})";
    case Op::atan: return "atanf({0})";
    case Op::sinh: return "sinhf({0})";
    case Op::cosh: return "coshf({0})";
    case Op::tanh: return "tanhf({0})";
    case Op::asinh: return "asinhf({0})";
    case Op::acosh: return "acoshf({0})";
    case Op::atanh: return "atanhf({0})";
    case Op::erf: return "erff({0})";
    case Op::erfc: return "erfcf({0})";
    case Op::add: return "{0} + {1}";
    case Op::subtract: return "{0} - {1}";
    case Op::multiply: return "{0} * {1}";
    case Op::divide: return "{0} / {1}";
    case Op::power: return "keep_nan({0}, {1}, power({0}, {1}))";
    case Op::min: return "keep_nan({0}, {1}, fminf({0}, {1}))";
    case Op::max: return "keep_nan({0}, {1}, fmaxf({0}, {1}))";
    case Op::atan2: return "atan2f({0}, {1})";
    case Op::less: return "keep_nan({0}, {1}, {0} < {1})";
    case Op::less_equal: return "keep_nan({0}, {1}, {0} <= {1})";
    case Op::equal: return "keep_nan({0}, {1}, {0} == {1})";
    case Op::multiply_add: return "{0} * {1} + {2}";
    case Op::select: return "choose({0}, {1}, {2})";
    default: throw std::logic_error("an operation has no CUDA source");
  }
}

std::string spelled(Op op, const std::string& a, const std::string& b = {}, const std::string& c = {}) {
  return fmt::format(fmt::runtime(pattern_of(op)), a, b, c);
}

/// For one element. Most library functions are inlined.
int size_of(Op op) {
  return (op >= Op::sqrt && op <= Op::erfc) || op == Op::divide || op == Op::power || op == Op::atan2 ||
                 is_random(op)
             ? 6
             : 1;
}

// A block takes the tiles of one replica, as the interpreter's does.
constexpr std::string_view kernel_frame = R"(
extern "C" __global__ void __launch_bounds__({threads}, 1) {name}(const __grid_constant__ Call<{ports}> call) {{
  const int replica = blockIdx.x / call.blocks;
  const int lane = threadIdx.y;
  float* const memory = {memory} + threadIdx.x;
#pragma unroll 1
  for (int first = blockIdx.x % call.blocks * {tile}; first < call.samples; first += call.blocks * {tile}) {{
    const int sample = first + threadIdx.x;
    const bool present = sample < call.samples;
    int column = sample;
    if (call.pool != 0) column = (call.schedules[replica].column % call.pool + sample) % call.pool;
#pragma unroll 1
    for (int run = 0; run < call.runs; ++run) {{
      count_trip();
      const Port* const ports = call.ports + run * {run_ports};
{body}
      if (call.total.data != nullptr && present && lane == 0) {{
        const Schedule& schedule = call.schedules[replica];
        if (schedule.iteration + (int)call.ahead < schedule.iterations)
          call.total.data[replica * call.total.replica_stride + sample] += p0[0];
      }}
      {barrier}
    }}
  }}
}}
)";

/// A number, or the name of a loop's counter.
struct Element {
  int number = 0;
  const char* counter = nullptr;
};

class KernelWriter {
 public:
  explicit KernelWriter(const PhasedTape& tape) : tape_(tape) {}

  KernelSource write() && {
    for (const Phase& phase : tape_.phases) {
      if (tape_.memory_rows > 0 && &phase != tape_.phases.data()) line("__syncthreads();");
      line("if (present{}) {{", phase.is_loop ? "" : " && lane == 0");
      if (phase.is_loop) write_loop(phase);
      for (const Statement& statement : phase.statements) {
        if (!phase.is_loop) write_unrolled(statement);
      }
      line("}}");
    }
    const std::string statements = std::exchange(text_, {});
    write_declarations();

    const auto count = static_cast<int>(ports_.size());
    const int runs = std::min(most_ports / count, 16);
    const std::string memory = launch_shape(tape_).fits_shared_memory()
                                   ? "shared_floats"
                                   : fmt::format("call.scratch + blockIdx.x * {}LL",
                                                 std::int64_t{tape_.memory_rows} * tape_.tile_samples);
    // The next run or tile reuses the memory, and may read what other lanes have put out.
    const char* barrier = tape_.lanes > 1 ? "__syncthreads();" : "";
    return {fmt::format(fmt::runtime(kernel_frame), fmt::arg("threads", tape_.lanes * tape_.tile_samples),
                        fmt::arg("name", generated_kernel_name), fmt::arg("ports", count * runs),
                        fmt::arg("memory", memory), fmt::arg("tile", tape_.tile_samples),
                        fmt::arg("run_ports", count), fmt::arg("body", text_ + statements),
                        fmt::arg("barrier", barrier)),
            std::move(ports_), runs};
  }

 private:
  template <class... Values>
  void line(fmt::format_string<Values...> pattern, Values&&... values) {
    fmt::format_to(std::back_inserter(text_), pattern, std::forward<Values>(values)...);
    text_ += '\n';
  }

  void write_declarations() {
    for (std::size_t index = 0; index < ports_.size(); ++index) {
      const PortName& port = ports_[index];
      const char* column = port == PortName{Space::input, 0} ? "column" : "sample";
      line("float* const p{0} = ports[{0}].data + replica * ports[{0}].replica_stride + {1};", index,
           port.space == Space::parameter ? "0" : column);
      line("const long long s{0} = ports[{0}].row_stride;", index);
    }
    for (std::size_t variable = 0; variable < tape_.stored.size(); ++variable) line("float v{};", variable);
  }

  /// An element in memory.
  std::string place(const Operand& operand, Element element) {
    const int first = operand.first + element.number * operand.step;
    std::string row = std::to_string(operand.space == Space::scratch ? tape_.memory_row.at(first) : first);
    if (element.counter != nullptr && operand.step != 0) row = fmt::format("({} + {})", row, element.counter);
    if (operand.space == Space::scratch) return fmt::format("memory[{} * {}]", row, tape_.tile_samples);

    const PortName name{operand.space, operand.space == Space::parameter ? std::uint8_t{0} : operand.slot};
    const auto index = std::ranges::find(ports_, name) - ports_.begin();
    if (index == std::ssize(ports_)) ports_.push_back(name);
    if (operand.space == Space::parameter) return fmt::format("p{}[{}]", index, row);
    return fmt::format("p{0}[{1} * s{0}]", index, row);
  }

  /// Empty for an operand that the operation lacks.
  std::string read(const Statement& statement, int index, Element element) {
    const Instruction& instruction = statement.instruction;
    if (index >= operand_count(instruction.op)) return {};
    const int source = statement.sources.at(index).at(element.number);
    if (source != Statement::none) return fmt::format("v{}", source);
    return place(std::array{instruction.a, instruction.b, instruction.c}.at(index), element);
  }

  void keep(const Statement& statement, Element element) {
    const int variable = statement.variable + element.number;
    const Operand& result = statement.instruction.result;
    if (result.space == Space::output || tape_.stored[variable])
      line("{} = v{};", place(result, element), variable);
  }

  void assign(const Statement& statement, Element element, const std::string& value) {
    line("v{} = {};", statement.variable + element.number, value);
    keep(statement, element);
  }

  void write_element(const Statement& statement, Element element) {
    const std::string a = read(statement, 0, element);
    const std::string b = read(statement, 1, element);
    assign(statement, element, spelled(statement.instruction.op, a, b, read(statement, 2, element)));
  }

  /// Takes one more element into a reduction, or the first.
  void write_fold(const Statement& statement, Element element, bool first) {
    const Op op = statement.instruction.op;
    std::string term = read(statement, 0, element);
    if (op == Op::dot) term += " * " + read(statement, 1, element);
    const std::string total = fmt::format("v{}", statement.variable);
    line("{} = {};", total, first ? term : spelled(fold_of(op), total, term));
  }

  void write_draw(const Instruction& instruction, const std::string& block) {
    line("const Four four = {}(philox(call.schedules[replica], call.ahead + sample, {} + {}));",
         instruction.op == Op::normal ? "normal" : "uniform", instruction.origin, block);
  }

  static std::string word(int element) { return std::string("four.") + "xyzw"[element % 4]; }

  void write_unrolled(const Statement& statement) {
    const Instruction& instruction = statement.instruction;
    for (int j = 0; j < instruction.length; ++j) {
      if (is_elementwise(instruction.op)) {
        write_element(statement, {j});
      } else if (is_reduction(instruction.op)) {
        write_fold(statement, {j}, j == 0);
      } else if (instruction.op == Op::matmul) {
        std::string total = "0.0f";
        for (int column = 0; column < instruction.columns; ++column) {
          total +=
              fmt::format(" + call.matrices[{}] * {}", instruction.origin + j * instruction.columns + column,
                          read(statement, 0, {column}));
        }
        assign(statement, {j}, total);
      } else if (j % 4 == 0) {
        line("{{");
        write_draw(instruction, std::to_string(j / 4));
        for (int n = j; n < std::min(j + 4, instruction.length); ++n) assign(statement, {n}, word(n));
        line("}}");
      }
    }
    if (is_reduction(instruction.op)) keep(statement, {0});
  }

  void open_loop(const char* counter, int count) {
    line("#pragma unroll 1\nfor (int {0} = lane; {0} < {1}; {0} += {2}) {{", counter, count, tape_.lanes);
  }

  void write_random_loop(const Statement& statement) {
    const int length = statement.instruction.length;
    open_loop("block", (length + 3) / 4);
    write_draw(statement.instruction, "block");
    for (int n = 0; n < 4; ++n) {
      line("if (const int j = 4 * block + {}; j < {}) {{", n, length);
      assign(statement, {.counter = "j"}, word(n));
      line("}}");
    }
    line("}}");
  }

  void write_product_loop(const Statement& statement) {
    const Instruction& instruction = statement.instruction;
    open_loop("j", instruction.length);
    line("float total = 0;\n#pragma unroll 4");
    line("for (int k = 0; k < {0}; ++k) total += call.matrices[{1} + j * {0} + k] * {2};",
         instruction.columns, instruction.origin, read(statement, 0, {.counter = "k"}));
    assign(statement, {.counter = "j"}, "total");
    line("}}");
  }

  static const char* neutral(Op reduction) {
    if (reduction == Op::smallest) return "__int_as_float(0x7f800000)";
    if (reduction == Op::largest) return "-__int_as_float(0x7f800000)";
    return reduction == Op::product ? "1" : "0";
  }

  void write_loop(const Phase& phase) {
    const Statement& leader = phase.statements.front();
    if (is_random(leader.instruction.op)) return write_random_loop(leader);
    if (leader.instruction.op == Op::matmul) return write_product_loop(leader);
    const auto folds = [](const Statement& statement) { return is_reduction(statement.instruction.op); };
    for (const Statement& statement : phase.statements) {
      if (folds(statement)) line("v{} = {};", statement.variable, neutral(statement.instruction.op));
    }
    open_loop("j", leader.instruction.length);
    for (const Statement& statement : phase.statements) {
      if (folds(statement)) {
        write_fold(statement, {.counter = "j"}, false);
      } else {
        write_element(statement, {.counter = "j"});
      }
    }
    line("}}");
    for (const Statement& statement : phase.statements) {
      if (folds(statement)) keep(statement, {.counter = "lane"});
    }
  }

  const PhasedTape& tape_;
  /// The first is where a residual's loss is, whose one row the first lane writes.
  std::vector<PortName> ports_{{Space::output, 0}};
  std::string text_;
};

}  // namespace

LoadedTape launch_shape(const PhasedTape& tape) {
  return {.scratch_rows = tape.memory_rows, .lanes = tape.lanes, .tile_samples = tape.tile_samples};
}

std::int64_t kernel_size(const PhasedTape& tape) {
  std::int64_t size = 0;
  for (const Phase& phase : tape.phases) {
    size += 5;
    for (const Statement& statement : phase.statements) {
      const Instruction& instruction = statement.instruction;
      const int columns = instruction.op == Op::matmul ? instruction.columns : 1;
      size += size_of(instruction.op) * (phase.is_loop ? 1 : instruction.length * columns);
    }
  }
  return size;
}

KernelSource write_kernel(const PhasedTape& tape) { return KernelWriter(tape).write(); }

}  // namespace cuspde::gpu
