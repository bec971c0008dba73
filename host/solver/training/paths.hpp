#pragma once

#include <optional>

#include "host/solver/network/step_function.hpp"
#include "host/solver/scheme/transition.hpp"
#include "host/solver/stepper.hpp"
#include "host/solver/training/design.hpp"

namespace cuspde {

/// Simulates the default recipe's pool. After the first pass the best one so far is its guide: the paths are
/// steered and tilted as that solution says, so the samples are where the answer comes from.
///
/// A state is X, the logarithm of the path's likelihood ratio, and how strongly that path follows the guide.
class Paths {
 public:
  Paths(Arena& arena, const Plan& plan, const Scheme& scheme, const Effort& effort, const Design& design,
        const Steps& guide);

  static int rows(const Scheme& scheme) { return scheme.dim + 2; }
  /// As `Pool::Simulate`.
  void simulate(const Wave& wave, int step, ConstFloats source, Floats target);

 private:
  struct Guide {
    Guide(Arena& arena, const Plan& plan, const Corrector& corrector, const Record& like, int chunk);
    StepFunction function;
    Routine guess;
    Routine follow;
    Floats jet;
    Floats guessed;
    Floats full_control;
  };

  void set_step(const Wave& wave, int step);
  void advance(ConstFloats x, Floats next, const Transition::Address& address);

  Arena& arena_;
  Corrector corrector_;
  int chunk_;
  Routine start_;
  Routine carry_;
  Routine keep_;
  Transition transition_;
  Schedule* schedules_;
  Floats control_;
  Floats ends_;
  std::optional<Guide> guide_;
  std::optional<Routine> scatter_;
};

}  // namespace cuspde
