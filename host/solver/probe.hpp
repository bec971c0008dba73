#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/solver/arena.hpp"
#include "host/solver/gauges.hpp"
#include "host/solver/sampler.hpp"

namespace cuspde {

/// One replica's moments of a gauge's rows.
class Reading {
 public:
  Reading(std::vector<Moments> rows, int components) : rows_(std::move(rows)), components_(components) {}

  template <class Row>
  const Moments& operator()(Row row, int component) const {
    return rows_[static_cast<int>(row) * components_ + component];
  }

 private:
  std::vector<Moments> rows_;
  int components_;
};

/// Counts of samples with two increments, which show the targets' noise, and of cheaper ones with one.
struct SampleCount {
  int doubles = 0;
  int singles = 0;

  [[nodiscard]] int all() const { return doubles + singles; }
};

/// What the fit's gauge has gathered for one replica.
struct FitSums {
  SampleCount samples;
  Reading rows;
  /// The units of U's last hidden layer.
  std::vector<Moments> units;
  /// The lower triangle, row-major and square, of the mean products of the basis and the residuals.
  std::vector<double> products;
};

/// Runs the gauges on fresh samples. Counts of samples are multiples of `grain`, and may be 0.
class Probe {
 public:
  static constexpr int grain = 512;

  Probe(Arena& arena, const Scheme& scheme, ConstFloats later_weights);

  /// Starts a step. The records need only their frame for x.
  void begin(const Wave& wave, ConstFloats pool);

  std::vector<Reading> pilot(const Wave& wave, int samples);

  /// Takes the networks in the wave's records, and forgets the fit's sums.
  void load(const Wave& wave);
  /// Adds each replica's samples to its sums.
  std::vector<FitSums> measure(const Wave& wave, std::span<const SampleCount> samples,
                               const std::function<void()>& poll);

  std::vector<Reading> audit(const Wave& wave, int samples);

  /// The pilot on the very samples that the training had, to find where a value stopped being finite.
  std::vector<Reading> retrace(const Wave& wave, Purpose purpose, int samples);

 private:
  struct Gauge {
    Gauge(Arena& arena, const Formulas& formulas, int points);

    Routine routine;
    Floats rows;
    MomentSums sums;
  };

  [[nodiscard]] std::vector<Schedule> schedules_for(const Wave& wave, std::span<const int> samples);
  void run(const Gauge& gauge, int increments, std::span<const Schedule> schedules,
           const std::function<void()>& poll);
  void queue_block(const Gauge& gauge, const Chunk& chunk);
  std::vector<Reading> read_once(Gauge& gauge, const Wave& wave, std::span<const Schedule> schedules);

  Arena& arena_;
  const Design& design_;
  int points_;
  Sampler sampler_;
  Gauge pilot_;
  Gauge fit_;
  Gauge audit_;
  Floats weights_;
  NetworkPass pass_;
  Floats outputs_;
  Floats basis_;
  Doubles products_;
  Floats product_scratch_;
  MomentSums units_;
  ConstFloats pool_;
  /// Each replica's samples in this step, and in the fit's sums.
  std::vector<int> drawn_;
  std::vector<SampleCount> summed_;
};

}  // namespace cuspde
