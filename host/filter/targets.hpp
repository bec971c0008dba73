#pragma once

// One step of the log-density's equation at given places: the solver's corrector, and its gradient along the
// same paths. The paths are steered by a guess of the new gradient. The first guess is the old one, moved
// along with the law's mean, and the second is what the first gave, which makes the gradient of order 2 as
// well.

#include "host/filter/log_density.hpp"
#include "host/filter/log_equation.hpp"
#include "host/solver/scheme/transition.hpp"

namespace cuspde::filtering {

/// Whether the expectation is by a rule with a direction for each coordinate. A rule of one direction is no
/// quieter than a pair in any one coordinate.
inline bool has_quiet_targets(int dim) { return !can_aim(dim); }

class Targets {
 public:
  Targets(Workbench& bench, LogDensity& density, const LogEquation& equation, const Scheme& scheme);

  struct Result {
    Points jets;
    /// Those of the first round. Where they differ much, the step is too long for the place.
    Points drafts;
  };
  /// The jets at the segment's start of the law that `density` is set to at its end, which is earlier.
  /// `travel` is how far its mean moves in between.
  Result at(const Points& places, const Vector& travel, const Segment& segment, Dice& dice);

 private:
  /// Reads a guess from `jet_`, and leaves the result there.
  void queue_round();

  Workbench& bench_;
  LogDensity& density_;
  Corrector corrector_;
  Transition transition_;
  Routine signs_;
  Routine guess_;
  Routine end_;
  Routine carry_;
  Routine add_;
  Routine start_;
  Floats x_;
  Floats probes_;
  Floats jet_;
  Floats guessed_;
  Floats control_;
  Floats ends_;
  Floats carried_;
  Floats value_;
  Floats slopes_;
  Floats by_end_;
  Floats zeros_;
  std::array<Floats, 2> sums_;
};

}  // namespace cuspde::filtering
