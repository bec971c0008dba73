#pragma once

// The corrector's stage: U is trained on the residuals of its value and of its gradient,
//
//   loss = mean of weight ( |U - target|^2 + lambda |(U' - target') spread|^2 ),
//
// in units of u's scale. The gradient of the second term by the weights is that of U's derivative along the
// residual, so it takes one tangent pass, and no second derivatives by x.

#include "host/solver/network/network.hpp"
#include "host/solver/stepper.hpp"
#include "host/solver/training/design.hpp"
#include "host/solver/training/samples.hpp"
#include "host/solver/training/soap.hpp"

namespace cuspde {

class Trainer {
 public:
  /// The records that it is given have the uniforms "training/spread", "training/lambda" and
  /// "training/bound".
  Trainer(Arena& arena, const Plan& plan, const Design& design, ConstFloats samples);

  /// Starts from the weights in the wave's records, and leaves the trained ones there. Throws StepFailure if
  /// they are not finite.
  void train(Wave& wave, int iterations, const Poll& poll);

  // The parts of that, for tests and benchmarks.
  void load(const Wave& wave);
  /// Runs passes of `pass_iterations` iterations, and returns each replica's mean loss.
  std::vector<double> run(std::span<const Schedule> schedules, int passes);
  /// Leaves the gradient of the next batch's loss with the optimiser.
  void queue_gradient();
  [[nodiscard]] const Soap& optimiser() const { return soap_; }

  static constexpr int pass_iterations = 4;

 private:
  struct Layer {
    /// The derivative of the units, after a row of zeros but for the last layer's; and of their arguments.
    Floats padded_tangent;
    Floats tangent;
    Floats argument_tangent;
    /// The loss's gradient by the units, with the row for the bias, and by their arguments.
    Floats padded_back;
    Floats error;
  };

  void queue_pass(bool steps);
  std::vector<double> read_losses(int iterations);

  Arena& arena_;
  const Design& design_;
  ConstFloats samples_;
  SampleRows rows_;
  Network network_;
  Soap soap_;
  Routine gather_;
  Routine loss_;
  Routine tangent_;
  Routine error_;
  Schedule* schedules_;

  Floats batch_;
  Floats losses_;
  Floats total_loss_;
  Floats residuals_;
  Floats top_tangent_;
  Floats square_factor_;
  std::vector<Layer> layers_;
  std::unique_ptr<Loop> survey_;
  std::unique_ptr<Loop> loop_;
};

}  // namespace cuspde
