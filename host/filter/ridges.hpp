#pragma once

// The network that holds a log-density: a quadratic form, and ridge functions, each of one linear combination
// of x. Some are hidden units, whose directions are trained. The others are polynomials along the axes that
// the model's own formulas bend. All are bounded, so a concave form keeps exp(u) integrable.

#include "host/filter/points.hpp"
#include "host/filter/signal.hpp"
#include "host/solver/network/architecture.hpp"

namespace cuspde::filtering {

/// The features are [1 | xi | polynomials], the last as [degree][axis].
struct Ridges {
  explicit Ridges(const Signal& signal);

  [[nodiscard]] Features features() const;
  /// Standardises x and the axes by these moments, and fits the polynomials' interval to the places.
  [[nodiscard]] std::vector<double> scaling_for(const Points& places, const Gaussian& law) const;
  /// Column k is the gradient by xi of the argument of ridge k, the hidden units first.
  [[nodiscard]] Square directions(const Record& record) const;
  [[nodiscard]] int multiquadrics() const { return knots * static_cast<int>(axes.rows()); }

  /// A row for each axis. There is none if every law of the model is Gaussian.
  Square axes;
  int knots = 0;
  Expr scaling;
  Expr values;
  /// The derivative of each polynomial by its argument, in a list that is empty if there is none.
  std::vector<Expr> slopes;
  Architecture network;
};

}  // namespace cuspde::filtering
