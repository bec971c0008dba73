#pragma once

#include <optional>
#include <span>

#include "host/solver/network/architecture.hpp"
#include "host/tape/routine.hpp"

namespace cuspde {

/// A network's passes over a fixed number of samples, for each replica: matrix products, with tapes between.
class Network {
 public:
  /// Without `backward` there is no `pull_back`.
  Network(Arena& arena, const Features& features, const Architecture& of, int samples, bool backward);

  /// Takes each replica's scaling, and the matrices whose names have this prefix.
  void load(std::span<const Record* const> records, const std::string& prefix = {});
  /// Fills `top`, `output` and `squared`; and each layer's slopes, if a `pull_back` is to follow.
  void forward(ConstFloats x, bool slopes);
  /// Fills `by_top` and each layer's gradients, with those of seed . output, the square left out.
  void pull_back(ConstFloats seed);

  [[nodiscard]] Floats features() const {
    return top.slice_rows(shape.widths.back(), top.rows - shape.widths.back());
  }
  /// What the readout reads.
  [[nodiscard]] Floats read_out() const { return top.slice_rows(0, matrices[layers.size()].samples); }
  [[nodiscard]] Floats layer_input(std::size_t index) const;

  /// The output with its square, from the inputs "output", "top" and "squared".
  [[nodiscard]] Expr value() const;
  /// The gradient by x of by_features . phi.
  [[nodiscard]] Expr pulled_back(const Expr& by_features) const;
  /// The gradient by x of seed . value, from "x", "by top" and "squared", and the uniform scaling.
  [[nodiscard]] Expr gradient() const;

  struct Layer {
    /// With a row of ones before them, but for the last layer's.
    Floats padded_units;
    Floats units;
    Floats slopes;
    /// The gradient by the units, and by their arguments.
    Floats by_padded_units;
    Floats by_units;
    Floats delta;
  };

  const Features& inputs;
  Architecture shape;
  /// In the order of `Architecture::parts`.
  std::vector<Floats> matrices;
  std::vector<Layer> layers;
  /// The last layer's units, and then the features.
  Floats top;
  Floats by_top;
  Floats output;
  /// square xi.
  Floats squared;

 private:
  struct Tapes {
    Tapes(Arena& arena, Nonlinearity activation, int width, int samples, bool backward);
    Routine activate;
    std::optional<Routine> activate_with_slopes;
    std::optional<Routine> chain;
  };

  Arena& arena_;
  Routine features_;
  std::map<int, Tapes> tapes_;
  Floats product_;
};

// These move one matrix for each replica.
void upload_weights(const Arena& arena, const Floats& matrix, std::span<const Weights* const> replicas);
std::vector<Weights> download_weights(const Arena& arena, const Floats& matrix);

/// A row of ones between rows of zeros.
Floats take_ones_between(Arena& arena, int zeros_before, int zeros_after, int samples);

}  // namespace cuspde
