#pragma once

#include <optional>

#include "host/solver/network/network.hpp"

namespace cuspde {

/// What a step's record holds, u = u_offset + u_scale U(x), on a device and in the user's units. This is the
/// corrector's result, before the step's second kick.
class StepFunction {
 public:
  /// Records that have the same key can share a StepFunction.
  struct Key {
    Architecture u;
    std::optional<Architecture> v{};
    auto operator<=>(const Key&) const = default;
  };
  static Key key_of(const Record& record);

  StepFunction(Arena& arena, std::span<const Features> features, const Key& key, int samples);

  /// One record for each replica.
  void load(std::span<const SharedRecord> records);
  /// Writes the first rows of a jet: u, and with `slopes` its gradient.
  void evaluate(ConstFloats x, Floats jet, bool slopes);
  /// Writes z from V, which the records must have.
  void evaluate_v(ConstFloats x, Floats z);

  [[nodiscard]] ConstFloats top() const { return u_.top; }

 private:
  int dim_;
  Network u_;
  Routine value_;
  /// It has a set of uniforms for each component.
  Routine gradient_;
  Floats seeds_;
  std::optional<Network> v_;
  std::optional<Routine> z_;
  std::vector<SharedRecord> loaded_;
};

}  // namespace cuspde
