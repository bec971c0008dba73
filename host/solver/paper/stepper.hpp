#pragma once

// The paper's recipe: U and V with batch normalisation, trained by Adam on fresh batches, in one pass.

#include "host/solver/paper/trainer.hpp"
#include "host/solver/training/pool.hpp"

namespace cuspde::paper {

// See `RecipeParts`.
std::vector<Features> features(const Problem& problem);
double weight_count(const Plan& plan);
double work(const Plan& plan, const Scheme& scheme, const Effort& effort);
std::unique_ptr<Stepper> make_stepper(Arena& arena, const Plan& plan, const Scheme& scheme,
                                      const Effort& effort, const Steps& guide);

class PaperStepper final : public Stepper {
 public:
  PaperStepper(Arena& arena, const Plan& plan, int steps);

  void predict(Wave& wave, const Poll& poll) override;
  void correct(Wave& wave, const Poll& poll) override;

  [[nodiscard]] Trainer& trainer() { return trainer_; }

 private:
  /// Rows of figures on fresh samples, each with two antithetic pairs, and their moments.
  struct Gauge {
    Gauge(Arena& arena, const Formulas& formulas, int points);
    Routine routine;
    Floats rows;
    MomentSums sums;
  };

  struct Probes {
    Purpose purpose = Purpose::measuring;
    int first = 0;
    int count = 0;
  };

  void simulate(const Wave& wave, int step, ConstFloats source, Floats target);
  std::vector<std::vector<Moments>> read(Gauge& gauge, const Wave& wave, Probes probes);
  /// Throws for the first term that is not finite on those samples.
  std::vector<std::vector<Moments>> pilot(const Wave& wave, Probes probes);
  [[noreturn]] void blame(const Wave& wave, Purpose purpose, int samples);
  [[nodiscard]] int pilot_samples(const Wave& wave) const;

  Arena& arena_;
  StepFormulas formulas_;
  const Design& design_;
  Routine start_;
  Routine path_;
  Schedule* schedules_;
  Pool pool_;
  Floats later_weights_;
  Trainer trainer_;

  int probe_points_;
  Sampler prober_;
  Gauge pilot_;
  Gauge fit_;
  Floats weights_;
  NetworkPass pass_;
  std::vector<Numbers> uniforms_;
};

}  // namespace cuspde::paper
