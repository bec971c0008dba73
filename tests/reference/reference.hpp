#pragma once

// The kernels' mathematics as plain loops in double. They take the interface's descriptions of tapes, shapes
// and schedules, and none of the code under kernels/.

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "kernels/device.hpp"

namespace cuspde::reference {

using Vector = std::vector<double>;
/// [row][sample]
using Matrix = std::vector<Vector>;

using Words = std::array<std::uint32_t, 4>;
Words philox(Words counter, std::array<std::uint32_t, 2> key);

/// What one sample of a tape sees and gives, slot by slot.
struct TapeSample {
  Vector parameters;
  std::array<Vector, tape_slots> inputs;
  /// The rows that the tape wrote.
  std::array<std::map<int, double>, tape_slots> outputs;
  RandomStream random;
  std::uint32_t random_sample = 0;
};

void run_tape(const Tape& tape, TapeSample& sample);

/// One replica's U and V on one batch.
class Networks {
 public:
  Networks(const NetworkShape& shape, Vector weights, Matrix input);

  [[nodiscard]] const Matrix& output(int tower) const { return outputs_.at(tower); }
  /// The activations, [layer][tower][unit].
  [[nodiscard]] Matrix hidden() const;
  /// With batch normalisation: those units' means, and then their 1 / sqrt(variance + epsilon).
  [[nodiscard]] Vector statistics() const;

  struct Gradient {
    Vector by_weights;
    Matrix by_input;
  };
  /// Of the sum over all outputs and samples of `by_output` times the output.
  [[nodiscard]] Gradient gradient(const std::array<Matrix, 2>& by_output) const;

 private:
  /// Where a layer's numbers are among the weights.
  struct Dense {
    int inputs = 0;
    int outputs = 0;
    int matrix = 0;
    int row_stride = 0;
    int bias = 0;
    int gain = 0;
  };
  struct Layer {
    Dense dense;
    Matrix normalised;
    Matrix slope;
    Matrix activation;
    Vector mean;
    Vector scale;
  };

  void lay_out();
  [[nodiscard]] Matrix product(const Dense& dense, const Matrix& below) const;
  void run_hidden(Layer& layer, const Matrix& below) const;
  Matrix product_backward(const Dense& dense, const Matrix& below, const Matrix& above,
                          Vector& by_weights) const;
  void hidden_backward(const Layer& layer, Matrix& delta, Vector& by_weights) const;

  NetworkShape shape_;
  Vector weights_;
  Matrix input_;
  /// [layer][tower]
  std::array<std::array<Layer, 2>, 2> layers_;
  std::array<Dense, 2> heads_;
  std::array<Matrix, 2> outputs_;
};

/// These loops behind the back-end interface, so that one piece of code can run on both sides of a
/// comparison. Its passes keep nothing: they leave `slope`, `normalised` and `delta` alone.
std::unique_ptr<Device> make_device();

}  // namespace cuspde::reference
