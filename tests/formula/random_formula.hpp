#pragma once

// Random formulas in a vector x of length 3, with a printer and an evaluator that share no code with the
// library.

#include <cstdint>
#include <string>
#include <vector>

namespace cuspde {

struct Tree {
  /// A number, "x", an operator, a function, "negate", "list" or "index".
  std::string name;
  std::vector<Tree> operands{};

  bool operator==(const Tree&) const = default;
};

/// A well-conditioned formula of `length` 1 or 3. Each choice picks a rule; when they run out, leaves follow.
Tree random_formula(const std::vector<std::uint8_t>& choices, int length);

/// The text, with no more brackets than the grammar needs.
std::string printed(const Tree& tree);

struct PlainEvaluator {
  std::vector<double> x;
  /// The largest magnitude met, which bounds the rounding error.
  double scale = 1;
  /// The least distance from a kink or a jump.
  double margin = 1;

  std::vector<double> operator()(const Tree& tree);

 private:
  double element(const std::string& name, double a, double b, double c);
  std::vector<double> gathered(const std::string& name, const std::vector<std::vector<double>>& operands);
};

}  // namespace cuspde
