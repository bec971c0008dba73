#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/formula/expression.hpp"

namespace cuspde {

/// Bounds on u. Each list is empty, or has k scalars in t and x.
struct Obstacle {
  std::vector<Expr> lower{};
  std::vector<Expr> upper{};
  /// Ascending. Empty means at all times.
  std::vector<double> dates{};
};

struct Boundary {
  /// A side of a box that lies this far out is open.
  static constexpr double far = 1e30;

  /// A scalar in t and x, which is positive in the domain.
  Expr inside;
  /// For a box, d numbers each.
  std::vector<double> low{};
  std::vector<double> high{};
  /// Whether `value` is u's outward normal derivative, and not u.
  bool is_flux = false;
  /// k scalars in t and x.
  std::vector<Expr> value{};
  /// As an obstacle's.
  std::vector<double> dates{};
};

struct Jumps {
  /// In t and x: a scalar for one clock, or one for each coordinate.
  Expr rate;
  /// Of length d, in t, x and the draws.
  Expr size;
  std::vector<RandomVariable> draws{};
};

/// The mean of `of` over a random point.
struct Average {
  /// The scalar that stands for it in the driver.
  Expr mean;
  /// Of length d, in t, x and the draws.
  Expr at;
  std::vector<RandomVariable> draws{};
  /// The point, and u there.
  Expr y;
  Expr v;
  /// A scalar in t, x, u, y and v.
  Expr of;
};

/// The noise's term b . gradient o dB, which moves x along b.
struct TransportNoise {
  /// b dB, of length d, in t and x.
  Expr field;
  /// The coefficients of the same equation with this term in Stratonovich's sense.
  Expr drift;
  Expr diffusion;
  std::vector<Expr> driver;
};

/// A problem's coefficients as expressions in its variables, with t in the user's own time.
/// The `exact` formula is kept elsewhere, out of the solver's reach.
struct Model {
  Expr t;
  Expr x;                      ///< length d
  Expr u;                      ///< length k
  std::vector<Expr> z;         ///< k rows of length d
  std::vector<Expr> gradient;  ///< shaped as z
  Expr dW;                     ///< length d
  Expr dB;                     ///< length l

  Expr drift;                ///< length d, in t and x
  Expr diffusion;            ///< length d, in t and x, linear in dW
  std::vector<Expr> driver;  ///< k scalars in t, x, u, z, the gradient and the averages
  std::vector<Expr> noise;   ///< k scalars in t, x and u, linear in dB; without the transport
  std::vector<Expr> data;    ///< k scalars in x alone: the terminal or initial values

  bool stratonovich = false;
  std::optional<Obstacle> obstacle{};
  std::optional<Boundary> boundary{};
  std::optional<TransportNoise> transport{};
  std::optional<Jumps> jumps{};
  std::vector<Average> averages{};
  /// In a scheme's model, the variable that the driver reads its averages from.
  std::optional<Expr> average_rows{};

  /// The boundary, if it holds at all times.
  [[nodiscard]] const Boundary* wall() const {
    return boundary && boundary->dates.empty() ? &*boundary : nullptr;
  }
};

}  // namespace cuspde
