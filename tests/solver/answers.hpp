#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include <cuspde/cuspde.hpp>

namespace cuspde {

inline Solution solve_on_cpu(const Problem& problem, Options options = {}) {
  options.backend = Backend::cpu;
  options.threads = 1;
  return solve(problem, options);
}

/// The first component at the answer's time, where every coordinate is x.
inline double answer(const Solution& solution, double x, int path = 0) {
  return solution.at(path, solution.problem().answer_time(), std::vector{x})[0];
}

/// The relative root-mean-square error against `exact`, at the centre and at two more points of the diagonal.
inline double error_against_exact(const Solution& solution, double t) {
  const Problem& problem = solution.problem();
  double error = 0;
  double size = 0;
  for (const double share : {0.5, 0.4, 0.7}) {
    std::vector<double> x = problem.low();
    for (std::size_t j = 0; j < x.size(); ++j) x[j] = std::lerp(x[j], problem.high()[j], share);
    const Value value = solution.evaluate(0, t, x);
    const std::vector<double> exact = value.exact.value();
    for (std::size_t j = 0; j < exact.size(); ++j) {
      error = std::hypot(error, value.u[j] - exact[j]);
      size = std::hypot(size, exact[j]);
    }
  }
  return error / size;
}

/// The sum over the path's intervals of term(middle time, B there, dt, dB), for the first noise.
inline double along(const NoisePath& path,
                    const std::function<double(double, double, double, double)>& term) {
  const std::vector<double>& t = path.times();
  const std::vector<double>& b = path.values();
  double total = 0;
  for (std::size_t n = 1; n < t.size(); ++n) {
    total += term((t[n - 1] + t[n]) / 2, (b[n - 1] + b[n]) / 2, t[n] - t[n - 1], b[n] - b[n - 1]);
  }
  return total;
}

}  // namespace cuspde
