#pragma once

// The network that holds a log-density: a quadratic form, and ridge functions, each of one linear combination
// of x. Some are hidden units, whose directions are trained. The others are multiquadrics, sqrt((s - knot)^2
// + width^2), along the axes that the model's own formulas bend. None grows faster than |x|, so a concave
// form keeps exp(u) integrable.

#include "host/filter/points.hpp"
#include "host/filter/signal.hpp"
#include "host/solver/network/architecture.hpp"

namespace cuspde::filtering {

/// The features are [1 | xi | multiquadrics], the last as [knot][axis].
struct Ridges {
  explicit Ridges(const Signal& signal);

  [[nodiscard]] Features features() const;
  /// Standardises x and the axes by these moments, and sets the knots among the places.
  [[nodiscard]] std::vector<double> scaling_for(const Points& places, const Gaussian& law) const;
  /// Column k is the gradient by xi of the argument of ridge k, the hidden units first.
  [[nodiscard]] Square directions(const Record& record) const;
  [[nodiscard]] int multiquadrics() const { return knots * static_cast<int>(axes.rows()); }

  /// Whether the model's form shows that all its laws are Gaussian.
  [[nodiscard]] bool gaussian() const { return axes.rows() == 0; }

  /// A row for each axis.
  Square axes;
  int knots = 0;
  Expr scaling;
  Expr values;
  /// The derivative of each multiquadric by its argument, in a list that is empty if there is none.
  std::vector<Expr> slopes;
  Architecture network;
};

}  // namespace cuspde::filtering
