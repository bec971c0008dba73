#pragma once

// A sub-step of X at a boundary that holds at all times. Both conditions have weak order 1.
//
// With a value, the path is weighted by the chance that its Brownian bridge stayed inside (Gobet, 2000). With
// a and b the distances of its ends from the wall, in units of the step's spread, that is 1 - exp(-2 a b).
// The rest of its weight collects the value at the place and time of the exit.
//
// With a flux, an end that is a distance delta outside is mirrored in the wall, and collects 2 delta times
// the flux (Bossy, Gobet and Talay, 2004).

#include "host/solver/scheme/dynamics.hpp"

namespace cuspde {

/// What a path has met at the wall since the step's start.
struct Passage {
  /// The weight that has not left the domain.
  Expr alive = 1.0;
  /// The time for which the weight that left had the driver, beyond the half step that the start gives all.
  Expr overtime = 0.0;
  /// What it has collected, for each component of u.
  Expr collected = 0.0;
};

class Wall {
 public:
  /// `lead` is the time from the middle of the whole step to the sub-step's start.
  Wall(const Model& model, Interval interval, Expr lead);

  /// Returns the end of a free step from `from`, brought back into the closed domain.
  Expr meet(const Expr& from, const Expr& to, Passage& passage) const;
  /// The same for a jump at that share of the sub-step, which collects the value where it lands.
  Expr land(const Expr& from, const Expr& to, double share, Passage& passage) const;

 private:
  struct Exit {
    Expr chance;
    /// Of the sub-step, given an exit.
    Expr share;
    Expr place;
  };

  [[nodiscard]] Exit exit_from_box(const Expr& from, const Expr& to) const;
  [[nodiscard]] Exit exit_from_curve(const Expr& from, const Expr& to) const;
  void collect(const Exit& exit, Passage& passage) const;
  [[nodiscard]] Expr time_at(const Expr& share) const;

  const Model& model_;
  const Boundary& boundary_;
  Interval interval_;
  Expr lead_;
};

/// 1 where x is in the closed domain, or there is no wall.
Expr is_inside(const Model& model, const Expr& t, const Expr& x);
/// x itself, or its mirror image in a wall with a flux.
Expr mirrored(const Model& model, const Expr& t, const Expr& x);

}  // namespace cuspde
