// The second half of lowering: instructions, and rows of scratch for their results.

#include "host/tape/lowering.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>
#include <unordered_map>
#include <utility>

#include "host/tape/dataflow.hpp"

namespace cuspde {
namespace {

using Kind = Node::Kind;

/// Hands out runs of rows, the most recently freed first since those are still in cache.
class Scratch {
 public:
  int take(int length) {
    std::vector<int>& free = free_[length];
    if (free.empty()) return std::exchange(rows_, rows_ + length);
    const int first = free.back();
    free.pop_back();
    return first;
  }

  void release(int first, int length) { free_[length].push_back(first); }
  [[nodiscard]] int rows() const { return rows_; }

 private:
  std::map<int, std::vector<int>> free_;
  int rows_ = 0;
};

Operand shifted(Operand operand, int rows) {
  operand.first += rows * operand.step;
  return operand;
}

class Emitter {
 public:
  Emitter(const Formulas& formulas, std::span<const Expr> roots)
      : flow_(analyse(roots, formulas.uniforms)),
        places_(flow_.values.size()),
        targets_(flow_.values.size()) {
    if (!formulas.pooled.empty()) inputs.push_back({formulas.pooled});
    int block = 0;
    for (const RandomVariable& draw : formulas.draws) {
      draws_[draw.variable.get()] = {.op = draw.law, .length = draw.variable.length(), .origin = block};
      block += (draw.variable.length() + 3) / 4;
    }
    for (std::size_t slot = 0; slot < flow_.roots.size(); ++slot) {
      send(flow_.roots[slot], {.space = Space::output, .slot = static_cast<std::uint8_t>(slot)});
    }
    for (int index = 0; index < std::ssize(flow_.values); ++index) {
      if (flow_.uses[index] > 0) emit(index);
    }
    tape.scratch_rows = scratch_.rows();
  }

  Tape tape;
  std::vector<Expr> parameters;
  int parameter_count = 0;
  std::vector<Port> inputs;

 private:
  /// Notes that a value belongs in an output. The parts of a list go there one by one.
  void send(int index, Operand target) {
    const Computation& value = flow_.values[index];
    if (value.kind != Kind::concat || value.uniform) {
      targets_[index].push_back(target);
      return;
    }
    if (--flow_.uses[index] > 0) {
      for (const int part : value.operands) ++flow_.uses[part];
    }
    for (const int part : value.operands) {
      send(part, target);
      target.first += flow_.values[part].length;
    }
  }

  Operand place_of(int index) {
    std::optional<Operand>& place = places_[index];
    if (!place) {
      const Computation& value = flow_.values[index];
      Expr uniform = value.uniform.value();
      if (uniform->kind == Kind::operation && uniform->op == Op::copy) uniform = uniform->operands[0];
      place = Operand{.space = Space::parameter, .step = uniform.length() > 1, .first = parameter_count};
      parameters.push_back(uniform);
      parameter_count += uniform.length();
    }
    Operand operand = *place;
    if (flow_.values[index].length == 1) operand.step = 0;
    return operand;
  }

  static bool is_alias(const Computation& value) {
    return value.kind == Kind::slice || (value.kind == Kind::operation && value.op == Op::copy);
  }

  /// Ends one use of a value, and frees its rows after the last.
  void release(int index) {
    const Computation& value = flow_.values[index];
    if (--flow_.uses[index] > 0 || value.uniform) return;
    if (is_alias(value)) {
      release(value.operands[0]);
    } else if (const Operand place = places_[index].value(); place.space == Space::scratch) {
      scratch_.release(place.first, value.length);
    }
  }

  /// A value that only an output wants is written straight there.
  Operand new_place(int index) {
    std::vector<Operand>& targets = targets_[index];
    if (flow_.uses[index] != 1 || targets.size() != 1)
      return {.first = scratch_.take(flow_.values[index].length)};
    return std::exchange(targets, {}).front();
  }

  void copy(int index, Operand target) {
    tape.instructions.push_back(
        {.length = flow_.values[index].length, .result = target, .a = place_of(index)});
    release(index);
  }

  void emit_variable(int index) {
    const Node* node = flow_.values[index].variable;
    if (!draws_.contains(node)) {
      auto port = std::ranges::find(inputs, node->name, &Port::name);
      if (port == inputs.end()) port = inputs.insert(port, {node->name});
      port->rows = std::max(port->rows, node->length);
      places_[index] = {.space = Space::input, .slot = static_cast<std::uint8_t>(port - inputs.begin())};
      return;
    }
    Instruction instruction = draws_.at(node);
    places_[index] = instruction.result = new_place(index);
    tape.instructions.push_back(instruction);
  }

  void emit_operation(int index) {
    const Computation& value = flow_.values[index];
    Instruction instruction{.op = value.op, .length = value.length, .a = place_of(value.operands[0])};
    if (value.operands.size() > 1) instruction.b = place_of(value.operands[1]);
    if (value.operands.size() > 2) instruction.c = place_of(value.operands[2]);
    bool in_place = is_elementwise(value.op);
    for (const int operand : value.operands) {
      if (is_reduction(value.op))
        instruction.length = std::max(instruction.length, flow_.values[operand].length);
      in_place = in_place && !is_alias(flow_.values[operand]);
    }
    if (value.op == Op::matmul) {
      instruction.columns = value.matrix->columns;
      const auto [known, is_new] =
          matrices_.try_emplace(value.matrix.get(), static_cast<int>(tape.matrices.size()));
      if (is_new)
        tape.matrices.insert(tape.matrices.end(), value.matrix->values.begin(), value.matrix->values.end());
      instruction.origin = known->second;
    }
    if (!in_place) instruction.result = new_place(index);
    for (const int operand : value.operands) release(operand);
    if (in_place) instruction.result = new_place(index);
    places_[index] = instruction.result;
    tape.instructions.push_back(instruction);
  }

  void emit(int index) {
    const Computation& value = flow_.values[index];
    if (value.uniform) {
      // It gets its place when it is first read.
    } else if (value.kind == Kind::variable) {
      emit_variable(index);
    } else if (is_alias(value)) {
      places_[index] = shifted(place_of(value.operands[0]), value.first);
    } else if (value.kind == Kind::concat) {
      Operand target = new_place(index);
      places_[index] = target;
      for (const int part : value.operands) {
        copy(part, target);
        target.first += flow_.values[part].length;
      }
    } else {
      emit_operation(index);
    }
    for (const Operand& target : targets_[index]) copy(index, target);
  }

  Dataflow flow_;
  std::vector<std::optional<Operand>> places_;
  std::vector<std::vector<Operand>> targets_;
  std::unordered_map<const Node*, Instruction> draws_;
  std::unordered_map<const Matrix*, int> matrices_;
  Scratch scratch_;
};

}  // namespace

LoweredTape lower(const Formulas& formulas) {
  std::vector<Expr> roots;
  std::vector<Port> outputs;
  for (const auto& [name, value] : formulas.outputs) {
    roots.push_back(value);
    outputs.push_back({name, value.length()});
  }
  Emitter emitter(formulas, roots);
  if (emitter.inputs.size() > tape_slots || outputs.size() > tape_slots) {
    throw std::logic_error("a tape has too many inputs or outputs");
  }
  std::vector<Expr> read;
  std::vector<Port> uniforms;
  for (const Expr& node : nodes_in_order(emitter.parameters)) {
    if (node->kind != Kind::variable) continue;
    read.push_back(node);
    uniforms.push_back({node->name, node.length()});
  }
  return {std::move(emitter.tape), Evaluator(emitter.parameters, read), emitter.parameter_count,
          std::move(uniforms),     std::move(emitter.inputs),           std::move(outputs)};
}

}  // namespace cuspde
