#pragma once

// What the predictor takes from the noise path.
//
// The flow predictor holds B at its average over the step while the corrector works. One kick takes u from
// the step's end nearer the data to that level, and another on to the other end. Splitting at the average,
// and not at the midpoint, follows the path's detail: it is exact for the time integral of B.

#include <vector>

#include <cuspde/noise.hpp>

#include <cuspde/options.hpp>

#include "host/solver/scheme/segment.hpp"

namespace cuspde {

/// Levy areas cost noises^2 for each sample, so more noises than this go without them.
inline constexpr int most_noises_with_areas = 8;

/// A kick's numbers are the time that Ito's correction covers, the increment of B and, for 2 to
/// `most_noises_with_areas` noises, the antisymmetric matrix of Levy areas.
int kick_length(int noises);

struct Splitting {
  // NOLINTNEXTLINE(google-explicit-constructor): a predictor alone says it all
  Splitting(Predictor of, bool in_halves = false) : predictor(of), halves(in_halves) {}
  Predictor predictor;
  /// Transport moves x between the two kicks, and then only equal ones keep the order at 1.
  bool halves;
};

struct StepKicks {
  /// Applied before the corrector, at the segment's end, and after it, at its start.
  std::vector<double> before;
  std::vector<double> after;
};

/// The Euler predictor's whole increment comes before the corrector.
StepKicks step_kicks(const Segment& segment, Splitting splitting, const NoisePath& noise);

/// The kick that takes u, interpolated to the time t between a step's predictor and its corrector, to the
/// noise at t.
std::vector<double> kick_to(const Segment& segment, Splitting splitting, const NoisePath& noise, double t);

}  // namespace cuspde
