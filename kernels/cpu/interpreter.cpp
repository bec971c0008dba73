// Runs a tape on a tile of samples at a time, so that decoding an instruction is paid once for many vectors.

#include <algorithm>
#include <array>
#include <utility>

#include "kernels/cpu/cpu_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/cpu/interpreter.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "kernels/cpu/functions-inl.hpp"
#include "kernels/cpu/product-inl.hpp"
#include "kernels/cpu/random-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cuspde::cpu::HWY_NAMESPACE {
namespace {

/// Where each space and slot starts, for the tile in hand.
struct Tile {
  const TapeRun* run;
  int first = 0;
  /// A multiple of `row_alignment`.
  int samples = 0;
  std::array<std::array<float*, tape_slots>, 4> starts{};
  std::array<std::array<std::int64_t, tape_slots>, 4> strides{};

  void bind(Space space, int slot, const float* start, std::int64_t stride) {
    // NOLINTNEXTLINE(*-const-cast): a tape writes only to its scratch and outputs
    starts[static_cast<int>(space)][slot] = const_cast<float*>(start);
    strides[static_cast<int>(space)][slot] = stride;
  }

  [[nodiscard]] Rows<float> rows(const Operand& operand) const {
    const auto space = static_cast<int>(operand.space);
    const std::int64_t stride = strides[space][operand.slot];
    return {starts[space][operand.slot] + operand.first * stride, stride * operand.step};
  }
};

using Handler = void (*)(const Instruction&, const Tile&);

template <bool Parameter>
HWY_INLINE Vector read(const float* row, int sample) {
  return Parameter ? splat(*row) : load(row + sample);
}

constexpr bool is_quick(Op op) {
  return op == Op::copy || op == Op::negate || op == Op::add || op == Op::subtract || op == Op::multiply ||
         op == Op::multiply_add;
}

template <Op op, bool A, bool B, bool C>
HWY_INLINE void elementwise(const Instruction& instruction, const Tile& tile) {
  constexpr int count = operand_count(op);
  const Rows<float> result = tile.rows(instruction.result);
  const Rows<float> a = tile.rows(instruction.a);
  const Rows<float> b = count > 1 ? tile.rows(instruction.b) : a;
  const Rows<float> c = count > 2 ? tile.rows(instruction.c) : a;
  const int samples = tile.samples;
  const int length = instruction.length;
  const auto element = [&](int j, int s) HWY_ATTR {
    const Vector first = read<A>(a[j], s);
    return compute<op>(first, count > 1 ? read<B>(b[j], s) : first, count > 2 ? read<C>(c[j], s) : first);
  };
  if (is_quick(op) && lanes > 1 && samples % (4 * lanes) == 0) {
    for (int j = 0; j < length; ++j) {
      // Computing four vectors before storing any spares the loop's upkeep and a parameter's reloading.
      for (int s = 0; s < samples; s += 4 * lanes) {
        Vector values[4];  // NOLINT(*-avoid-c-arrays)
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) values[i] = element(j, s + i * lanes);
#pragma GCC unroll 4
        for (int i = 0; i < 4; ++i) store(values[i], result[j] + s + i * lanes);
      }
    }
    return;
  }
  for (int j = 0; j < length; ++j) {
    for (int s = 0; s < samples; s += lanes) store(element(j, s), result[j] + s);
  }
}

template <Op op, bool A, bool B>
HWY_INLINE Vector fold_in(Vector folded, const float* a, const float* b, int sample) {
  if constexpr (op == Op::dot) {
    return hn::MulAdd(read<A>(a, sample), read<B>(b, sample), folded);
  } else {
    return compute<fold_of(op)>(folded, read<A>(a, sample), folded);
  }
}

template <Op op, bool A, bool B>
HWY_INLINE void reduction(const Instruction& instruction, const Tile& tile) {
  float* result = tile.rows(instruction.result).data;
  const Rows<float> a = tile.rows(instruction.a);
  const Rows<float> b = op == Op::dot ? tile.rows(instruction.b) : a;
  const int length = instruction.length;
  constexpr Op fold = fold_of(op);
  // Narrow vectors go in pairs, so that each pass over the rows uses whole cache lines.
  constexpr int width = lanes < row_alignment ? 2 : 1;
  for (int s = 0; s < tile.samples; s += width * lanes) {
    // Four chains hide the latency of each.
    Vector chains[width][4];  // NOLINT(*-avoid-c-arrays)
    for (int n = 0; n < width; ++n) {
      Vector neutral = splat(op == Op::product ? 1.0F : 0.0F);
      if constexpr (op == Op::smallest || op == Op::largest) neutral = read<A>(a[0], s + n * lanes);
      for (Vector& chain : chains[n]) chain = neutral;
    }
    const auto extend = [&](int chain, int j) HWY_ATTR {
      for (int n = 0; n < width; ++n)
        chains[n][chain] = fold_in<op, A, B>(chains[n][chain], a[j], b[j], s + n * lanes);
    };
    int j = 0;
    for (; j + 4 <= length; j += 4) {
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i) extend(i, j + i);
    }
    for (; j < length; ++j) extend(0, j);
    const auto join = [](Vector x, Vector y) HWY_ATTR { return compute<fold>(x, y, y); };
    for (int n = 0; n < width; ++n) {
      store(join(join(chains[n][0], chains[n][1]), join(chains[n][2], chains[n][3])), result + s + n * lanes);
    }
  }
}

void multiply_matrix(const Instruction& instruction, const Tile& tile) {
  const float* matrix = tile.run->tape->matrices.data() + instruction.origin;
  const Rows<float> vector = tile.rows(instruction.a);
  const Rows<float> result = tile.rows(instruction.result);
  if (instruction.a.space == Space::parameter) {
    for (int j = 0; j < instruction.length; ++j, matrix += instruction.columns) {
      float sum = 0;
      for (int i = 0; i < instruction.columns; ++i) sum += matrix[i] * *vector[i];
      std::fill_n(result[j], tile.samples, sum);
    }
    return;
  }
  multiply({.rows = instruction.length,
            .columns = tile.samples,
            .depth = instruction.columns,
            .a = matrix,
            .a_row_stride = instruction.columns,
            .a_depth_stride = 1,
            .b = {vector.data, vector.stride},
            .c = result});
}

/// Each stage is a loop of its own, short enough for the processor to overlap several of its passes.
template <Op op>
HWY_INLINE void draw(const Instruction& instruction, const Tile& tile) {
  const Rows<float> result = tile.rows(instruction.result);
  const RandomStream random = tile.run->random;
  const std::uint32_t first = tile.run->sample + static_cast<std::uint32_t>(tile.first);
  const int samples = tile.samples;
  alignas(64) std::array<std::array<std::uint32_t, widest_tile>, 4>
      bits;  // NOLINT(*-member-init): written first
  for (int j = 0; j < instruction.length; j += 4) {
    const auto index = static_cast<std::uint32_t>(instruction.origin + j / 4);
    for (int s = 0; s < samples; s += lanes) {
      const Block block = philox(random, first + static_cast<std::uint32_t>(s), index);
      hn::Store(block.x, words, &bits[0][s]);
      hn::Store(block.y, words, &bits[1][s]);
      hn::Store(block.z, words, &bits[2][s]);
      hn::Store(block.w, words, &bits[3][s]);
    }
    for (int word = 0; word < std::min(4, instruction.length - j); ++word) {
      float* row = result[j + word];
      const auto drawn = [&](int which, int s) HWY_ATTR { return hn::Load(words, &bits[which][s]); };
      if constexpr (op == Op::uniform) {
        for (int s = 0; s < samples; s += lanes) store(to_uniform(drawn(word, s)), row + s);
      } else if (word % 2 == 0) {
        for (int s = 0; s < samples; s += lanes) store(to_radius(drawn(word, s)), row + s);
        float* next = j + word + 1 < instruction.length ? row + result.stride : nullptr;
        for (int s = 0; s < samples; s += lanes) {
          const NormalPair pair = to_normals(load(row + s), drawn(word + 1, s));
          store(pair.first, row + s);
          if (next != nullptr) store(pair.second, next + s);
        }
      }
    }
  }
}

/// Bit n of `Parameters` says whether operand n is a parameter.
template <Op op, unsigned Parameters>
void execute(const Instruction& instruction, const Tile& tile) {
  constexpr bool a = (Parameters & 1U) != 0;
  constexpr bool b = (Parameters & 2U) != 0;
  if constexpr (is_elementwise(op)) {
    elementwise<op, a, b, (Parameters & 4U) != 0>(instruction, tile);
  } else if constexpr (is_reduction(op)) {
    reduction<op, a, b>(instruction, tile);
  } else if constexpr (op == Op::matmul) {
    multiply_matrix(instruction, tile);
  } else {
    draw<op>(instruction, tile);
  }
}

constexpr unsigned variants = 8;

template <unsigned Index>
constexpr Handler handler() {
  constexpr auto op = static_cast<Op>(Index / variants);
  return &execute<op, Index % (1U << operand_count(op))>;
}

template <unsigned... Indices>
constexpr std::array<Handler, sizeof...(Indices)> list_handlers(
    std::integer_sequence<unsigned, Indices...> /*all*/) {
  return {handler<Indices>()...};
}

constexpr auto handlers = list_handlers(
    std::make_integer_sequence<unsigned, (static_cast<unsigned>(Op::uniform) + 1) * variants>{});

unsigned is_parameter(const Operand& operand) { return operand.space == Space::parameter ? 1 : 0; }

/// A pool's rows lie too far apart for the processor to guess the next tile.
void prefetch_pool(const ConstFloats& pool, int replica, int column, int samples) {
  for (int row = 0; row < pool.rows; ++row) {
    for (int s = 0; s < samples; s += row_alignment)
      __builtin_prefetch(pool.row(replica, row) + column + s, 0, 2);
  }
}

}  // namespace

void run_tape_here(const TapeRun& run, const TapeArguments& arguments) {
  Tile tile{.run = &run, .first = run.first};
  tile.bind(Space::scratch, 0, run.scratch, run.tile);
  if (!arguments.parameters.empty()) tile.bind(Space::parameter, 0, arguments.parameters.row(run.replica), 1);
  const int samples = std::min(padded(arguments.outputs[0].samples), run.last);
  for (; tile.first < samples; tile.first += tile.samples) {
    tile.samples = std::min(run.tile, samples - tile.first);
    for (int slot = 0; slot < tape_slots; ++slot) {
      const ConstFloats& input = arguments.inputs[slot];
      const Floats& output = arguments.outputs[slot];
      if (!input.empty())
        tile.bind(Space::input, slot, input.row(run.replica) + tile.first, input.row_stride);
      if (!output.empty())
        tile.bind(Space::output, slot, output.row(run.replica) + tile.first, output.row_stride);
    }
    if (run.pooled) {
      const ConstFloats& pool = arguments.inputs[0];
      const auto column = static_cast<int>((std::int64_t{run.column} + tile.first) % pool.samples);
      tile.samples = std::min(tile.samples, pool.samples - column);
      tile.bind(Space::input, 0, pool.row(run.replica) + column, pool.row_stride);
      prefetch_pool(pool, run.replica, column, tile.samples);
    }
    for (const Instruction& instruction : run.tape->instructions) {
      const unsigned variant =
          is_parameter(instruction.a) | is_parameter(instruction.b) << 1U | is_parameter(instruction.c) << 2U;
      handlers[static_cast<unsigned>(instruction.op) * variants + variant](instruction, tile);
    }
  }
}

}  // namespace cuspde::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cuspde::cpu {

HWY_EXPORT(run_tape_here);

void run_tape(const TapeRun& run, const TapeArguments& arguments) {
  HWY_DYNAMIC_DISPATCH(run_tape_here)(run, arguments);
}

}  // namespace cuspde::cpu
#endif
