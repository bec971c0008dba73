#pragma once

// The predictor's stage: for each X of the pool, the corrector's value there and its gradient. The gradient
// is the derivative along the same paths (Huge and Savine, arXiv:2005.02347): it holds d numbers where the
// value holds one.

#include "host/solver/result/field.hpp"
#include "host/solver/scheme/averages.hpp"
#include "host/solver/scheme/transition.hpp"
#include "host/solver/stepper.hpp"
#include "host/solver/training/design.hpp"
#include "host/solver/training/samples.hpp"

namespace cuspde {

class Sampler {
 public:
  Sampler(Arena& arena, const Plan& plan, const Scheme& scheme, const Design& design);

  /// Fills `samples`, and returns the moments of its rows. `drafts` are this step's records after an earlier
  /// round, or empty. Throws StepFailure if a target is not finite.
  std::vector<std::vector<Moments>> fill(const Wave& wave, ConstFloats pool,
                                         std::span<const SharedRecord> drafts, const Poll& poll);

  [[nodiscard]] const Floats& samples() const { return samples_; }
  /// Whether each replica's data was the same at every node of the last samples, if they came from the data.
  [[nodiscard]] std::vector<bool> flat_data() const;
  /// Whether the last samples have targets for the gradient.
  [[nodiscard]] bool has_gradients() const { return with_gradients_; }

 private:
  void set_step(const Wave& wave, std::span<const SharedRecord> drafts);
  void queue_chunk(ConstFloats pool, int first, bool traced);
  /// Adds one quadrature rule to the sums.
  void queue_rule(ConstFloats x, bool first, bool traced);
  /// Leaves T at the node in `values_`, and returns its gradient by the start.
  ConstFloats queue_node(int node, ConstFloats x, bool traced);
  void add(int node, ConstFloats value, ConstFloats gradient);
  [[noreturn]] void blame(const Wave& wave, ConstFloats pool);

  Arena& arena_;
  const Design& design_;
  Corrector corrector_;
  SampleRows rows_;
  int chunk_;
  Field later_;
  Transition transition_;
  std::optional<StepFunction> draft_;
  std::optional<Routine> guess_;
  std::optional<Averager> averager_;
  Routine seed_;
  Routine end_;
  std::optional<Routine> carry_;
  Routine add_;
  Routine keep_;
  Routine start_;
  Schedule* schedules_;

  Floats samples_;
  Floats seeds_;
  Floats jet_;
  Floats guessed_;
  Floats control_;
  Floats ends_;
  Floats carried_;
  /// T and psi.
  Floats values_;
  Floats slopes_;
  Floats by_end_;
  Floats by_increments_;
  Floats zeros_;
  std::array<Floats, 2> sums_;
  /// T and its gradient at the rules' centre.
  Floats centre_;
  int added_ = 0;
  MomentSums moments_;
  /// Of X at the end, u there, psi and T, to find where a value stopped being finite.
  MomentSums trace_;

  int repeats_ = 1;
  bool from_draft_ = false;
  bool with_gradients_ = false;
};

}  // namespace cuspde
