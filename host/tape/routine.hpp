#pragma once

#include <functional>
#include <initializer_list>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/tape/arena.hpp"
#include "host/tape/lowering.hpp"

namespace cuspde {

/// Vectors by name: one replica's values of a routine's uniforms, or a record's numbers.
using Numbers = std::map<std::string, std::vector<double>, std::less<>>;

/// Formulas as a program on the device. Arguments go by name, and those that it does not read are ignored.
class Routine {
 public:
  using Inputs = std::initializer_list<std::pair<std::string_view, ConstFloats>>;
  using Outputs = std::initializer_list<std::pair<std::string_view, Floats>>;

  /// It keeps room for `sets` values of the uniforms, so that a series of runs needs one upload.
  Routine(Arena& arena, const Formulas& formulas, int samples, int sets = 1);

  /// [set][replica].
  void set_uniforms(std::span<const Numbers> values);

  /// These throw std::logic_error for an argument that is missing or has too few rows.
  [[nodiscard]] TapeArguments bind(Inputs inputs, Outputs outputs, int set = 0) const;
  void evaluate(Inputs inputs, Outputs outputs, int set = 0) const;
  /// On the arguments `run(0)` to `run(count - 1)`; see `Device::evaluate_series`.
  void evaluate_series(int count, const std::function<TapeArguments(int)>& run) const;
  void advance(Inputs inputs, Outputs outputs, const Draw& draw) const;

  [[nodiscard]] Program& program() const { return *program_; }
  [[nodiscard]] const LoweredTape& lowered() const { return lowered_; }

 private:
  Arena& arena_;
  LoweredTape lowered_;
  std::unique_ptr<Program> program_;
  Floats parameters_;
  bool needs_upload_ = true;
};

}  // namespace cuspde
