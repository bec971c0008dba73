#pragma once

// The paths of X over one step, at the nodes of a random quadrature rule for E[. | X starts at x].
//
// A step of one sub-step has Genz and Monahan's spherical-radial rule. Along q random orthogonal directions,
//
//   E g(N) = E[ g(0) + d / rho^2 mean( (g(rho e) + g(-rho e)) / 2 - g(0) ) ],     rho^2 ~ chi^2(d + 2).
//
// It is unbiased for any g. With q = d it is exact for cubics, and with q = 1 for a round bowl, which is the
// noise that an antithetic pair leaves. A step of several sub-steps has that pair.

#include <array>
#include <optional>

#include "host/solver/scheme/corrector.hpp"
#include "host/solver/scheme/knots.hpp"

namespace cuspde {

/// The directions of the rule in this many dimensions.
int rule_directions(int dim);

class Transition {
 public:
  struct Size {
    int samples = 0;
    int most_substeps = 1;
    /// Whether `pull_back` is wanted, for which every sub-step's X is kept.
    bool adjoint = false;
    /// Without it, a step of one sub-step has the pair too.
    bool with_rule = true;
  };

  /// Which random numbers a step takes: sample s of sub-step n has the number first + n stride + s.
  struct Address {
    const Schedule* schedules = nullptr;
    std::uint32_t first = 0;
    std::uint32_t stride = 0;
    /// Whether a sub-step takes the sum of two in a row, and so follows the W of a grid twice as fine.
    bool merged = false;
  };

  Transition(Arena& arena, const Corrector& corrector, Size size);

  /// One for each replica, all of the same count.
  void set_substeps(std::span<const Substeps> replicas);
  void draw(const Address& address);

  [[nodiscard]] int nodes() const { return spherical() ? 1 + 2 * directions_ : 2; }
  /// The path that is a plain sample of X. It is the last node, or one past it.
  [[nodiscard]] int plain_path() const { return spherical() ? nodes() : 1; }
  [[nodiscard]] ConstFloats weight(int node) const;

  /// Writes X at the step's end.
  void walk(int node, ConstFloats x, ConstFloats control, Floats end);
  /// Of the last walk: the logarithm of its likelihood ratio, and for a system that reads z, W's increment.
  [[nodiscard]] ConstFloats increments() const { return increments_[substeps_ % 2]; }
  /// Takes a gradient by the last walk's end back to one by its start.
  ConstFloats pull_back(ConstFloats by_end);

  /// The variable that stands for `increments`.
  static Expr increments_input(const Scheme& scheme);

 private:
  struct Walk {
    int node = 0;
    ConstFloats x;
    ConstFloats control;
  };

  [[nodiscard]] bool spherical() const { return size_.with_rule && substeps_ == 1; }
  [[nodiscard]] ConstFloats normals(int substep) const;
  [[nodiscard]] ConstFloats direction(int node, int substep) const;
  [[nodiscard]] ConstFloats factor(int node) const;
  [[nodiscard]] Floats state(int substep) const;

  int dim_;
  int directions_;
  int drawn_;
  Size size_;
  int substeps_ = 1;
  Routine draw_;
  Routine merge_;
  Routine rule_;
  Routine pair_;
  Routine step_;
  std::optional<Routine> adjoint_;
  Floats normals_;
  Floats first_half_;
  Floats axes_;
  Floats factors_;
  Floats weights_;
  Floats states_;
  Floats no_increments_;
  std::array<Floats, 2> increments_;
  std::array<Floats, 2> gradients_;
  Walk last_;
};

}  // namespace cuspde
