#include "host/solver/effort.hpp"

namespace cuspde {

std::vector<int> Effort::substep_counts(std::span<const double> knots) const {
  std::vector<int> counts(steps());
  for (int step = 0; step < steps(); ++step) {
    counts[step] = static_cast<int>(substeps_of(segment(step), substeps, knots).size()) - 1;
  }
  return counts;
}

void set_next_effort(Record& verdict, const Effort& effort) {
  verdict.numbers["training/times"] = effort.times;
  verdict.numbers["training/substeps"] = {static_cast<double>(effort.substeps)};
  verdict.numbers["training/level"] = {effort.level};
  verdict.numbers["training/repeats"] = {static_cast<double>(effort.repeats)};
  verdict.numbers["training/tilted"] = {effort.tilted ? 1.0 : 0.0};
}

std::optional<Effort> next_effort(const Record& verdict) {
  if (!verdict.numbers.contains("training/times")) return std::nullopt;
  return Effort{.times = verdict.numbers.at("training/times"),
                .substeps = verdict.count("training/substeps"),
                .level = verdict.number("training/level"),
                .repeats = verdict.count("training/repeats"),
                .tilted = verdict.number("training/tilted") != 0};
}

}  // namespace cuspde
