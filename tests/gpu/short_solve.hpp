#pragma once

#include <vector>

#include <cuspde/cuspde.hpp>

namespace cuspde {

/// Enough to run every kernel, and quick in the simulator.
inline Options short_options(Backend backend) { return {.steps = 2, .iterations = 10, .backend = backend}; }

/// u on each path, at the region's centre and at the time of the answer.
inline std::vector<double> answers(const Solution& solution) {
  const Problem& problem = solution.problem();
  std::vector<double> all;
  for (int path = 0; path < solution.paths(); ++path) {
    const std::vector<double> u = solution.at(path, problem.answer_time(), problem.centre());
    all.insert(all.end(), u.begin(), u.end());
  }
  return all;
}

}  // namespace cuspde
