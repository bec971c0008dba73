#pragma once

#include <deque>
#include <map>
#include <mutex>

#include <cuspde/solution.hpp>

#include "host/library/check.hpp"
#include "host/library/prescriptions.hpp"
#include "host/solver/result/results.hpp"
#include "host/solver/result/solution_reader.hpp"

namespace cuspde {

/// Turns a finished job's networks into values, with their spreads, errors and warnings. Safe to share.
class Evaluations {
 public:
  /// `results` must outlive it.
  explicit Evaluations(const Results& results);

  /// A time on one noise path. Both have been checked, as have the points below.
  struct Slice {
    int path = 0;
    double t = 0;
  };

  /// The networks' part of a query, without `exact` or an error.
  [[nodiscard]] std::vector<Evaluation> read(Slice slice, std::span<const double> points, const Query& query,
                                             std::size_t plan = 0) const;
  /// All of it.
  [[nodiscard]] std::vector<Evaluation> evaluate(Slice slice, std::span<const double> points,
                                                 const Query& query) const;

 private:
  [[nodiscard]] const Problem& problem() const { return results_.job.plans.front().problem; }
  [[nodiscard]] std::vector<Evaluation> annotated(Slice slice, std::span<const double> points,
                                                  const Query& query) const;
  /// The typical difference from the check, and size, of each component.
  [[nodiscard]] std::vector<Comparison> typical(Slice slice) const;
  void add_errors(Slice slice, std::span<const double> points, std::span<Evaluation> values) const;
  void refine(Slice slice, std::span<const double> points, const Query& query,
              std::span<Evaluation> values) const;

  const Results& results_;
  Prescriptions prescriptions_{problem()};
  /// One for each plan.
  std::deque<SolutionReader> readers_;
  /// For each path, the last time that `typical` was asked for, and its result: most points share a time.
  mutable std::map<int, std::pair<double, std::vector<Comparison>>> last_typical_;
  mutable std::mutex mutex_;
};

}  // namespace cuspde
