// Solves the paper's example on two noise paths, and fails unless both answers are near the exact ones.

#include <cmath>
#include <iostream>

#include <cuspde/cuspde.hpp>

int main() try {
  const auto problem = cuspde::Problem::load("arctan");
  const auto solution = cuspde::solve(problem, {.paths = 2});

  bool accurate = true;
  for (int path = 0; path < solution.paths(); ++path) {
    const cuspde::Value value = solution.evaluate(path, /*t=*/0.0, problem.centre());
    const double exact = value.exact.value()[0];
    std::cout << "path " << path << ": u = " << value.u[0] << ", exact " << exact << '\n';
    accurate = accurate && std::abs(value.u[0] - exact) < 1e-3 * exact;
  }
  return accurate ? 0 : 1;
} catch (const cuspde::Error& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
