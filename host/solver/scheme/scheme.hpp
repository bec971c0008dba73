#pragma once

#include <vector>

#include "host/problem/model.hpp"

namespace cuspde {

/// What the form of an equation decides about its discretisation. Nothing here looks at particular values.
struct Scheme {
  Scheme(const Model& stated, double horizon);

  /// The stated equation in the form that is stepped: see `as_simulated`.
  Model model;
  int dim;
  int components;

  bool has_driver;
  bool has_noise;
  /// Whether the driver reads z or the gradient.
  bool reads_slope;
  /// Whether df/dz joins the drift along the paths, which a single equation allows.
  bool steered;
  /// Whether the driver and the noise are affine in u and z.
  bool linear;
  /// Whether the driver is affine in its averages.
  bool linear_in_averages;
  /// Whether X only diffuses, and u is nowhere prescribed and reads no other point.
  bool plain_diffusion;
  /// Whether it is an optimal stopping problem, with one obstacle and a linear equation for one u.
  bool plain_stopping;
  /// Whether a step of X has no error, however long it is.
  bool exact_paths;
  /// Whether a step of X draws two more vectors, for its Levy areas.
  bool needs_areas;
  /// Whether the data, and the other formulas, are free of jumps in x, u and z. A derivative along a path
  /// misses a jump.
  bool continuous_data;
  bool continuous_coefficients;
  /// The times, ascending, at which a coefficient jumps or has a kink.
  std::vector<double> knots;
  /// Those that must be nodes of the grid.
  std::vector<double> dates;
};

/// Whether the operation's result jumps as its operands vary.
constexpr bool is_discontinuous(Op op) {
  return op == Op::sign || op == Op::floor || op == Op::less || op == Op::less_equal || op == Op::equal;
}

/// The same equation with any transport noise in Stratonovich's sense. Where a single equation's driver is
/// linear in z, that part is in the drift.
Model as_simulated(Model model);

/// The name of a part of the equation that the paper's scheme lacks, or null.
const char* part_beyond_the_paper(const Model& model);

/// Whether the driver uses `gradient`.
bool reads_gradient(const Model& model);

/// All formulas but the data.
std::vector<Expr> coefficients_of(const Model& model);

}  // namespace cuspde
