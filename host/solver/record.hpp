#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "host/solver/plan.hpp"

namespace cuspde {

/// One replica's result for one time step: enough to evaluate it, and to continue from it bit for bit.
struct StepRecord {
  std::vector<float> weights;
  std::vector<double> numbers;

  [[nodiscard]] bool done() const { return !weights.empty(); }
};

/// A named, row-major part of a record.
struct Field {
  std::string name;
  std::size_t offset = 0;
  std::vector<int> shape;
};

/// The fields tile each vector, in order and without gaps. They are the same for every step of a plan.
struct RecordLayout {
  std::vector<Field> weights;
  std::vector<Field> numbers;
  std::size_t weight_count = 0;
  std::size_t number_count = 0;
};

RecordLayout record_layout(const Plan& plan);

/// How a step's training went.
struct TrainingSummary {
  int iterations = 0;
  /// The mean squared residual on fresh samples, in the units of u squared.
  double loss = 0;
};

TrainingSummary training_summary(const Plan& plan, const StepRecord& record);

}  // namespace cuspde
