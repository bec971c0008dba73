#pragma once

// A function's value and first derivatives at one sample, as expressions.

#include <string>
#include <vector>

#include "host/formula/expression.hpp"
#include "host/problem/model.hpp"

namespace cuspde {

/// u with its gradient and its z, each k rows of length d. z is the gradient times sigma, unless a network of
/// its own gives it.
struct Jet {
  Expr u;
  std::vector<Expr> gradient;
  std::vector<Expr> z;
  /// What a scheme's driver reads its averages from.
  std::optional<Expr> averages{};

  /// End to end, which is how a buffer holds them.
  [[nodiscard]] Expr rows(bool with_z) const;
};

/// The rows of such a buffer.
int jet_rows(const Model& model, bool with_z);

/// The jet in the input `name`. Without a z of its own, it has that of its gradient at (t, x).
Jet jet_input(const Model& model, const std::string& name, bool with_z, const Expr& t, const Expr& x);

/// The jet of `map`, an expression in the model's own u and x, by the chain rule.
Jet map_jet(const Model& model, const Expr& t, const Expr& x, const Expr& map, const Jet& jet);
/// That of the data h.
Jet data_jet(const Model& model, const Expr& t, const Expr& x);

/// Puts (t, x) and a jet in the place of the model's variables.
Substitution jet_arguments(const Model& model, const Expr& t, const Expr& x, const Jet& jet);
/// f(t, x, u, z).
Expr driver_at(const Model& model, const Expr& t, const Expr& x, const Jet& jet);

}  // namespace cuspde
