#pragma once

// Carries a belief forward in time: the log-density by the solver's steps, and the cloud by the signal's own
// SDE. A step is fitted where the cloud is, and on hotter samples around it, since the next observation may
// move the law into its present tails.

#include "host/filter/belief.hpp"
#include "host/filter/fitter.hpp"
#include "host/filter/signal_paths.hpp"
#include "host/filter/targets.hpp"

namespace cuspde::filtering {

class Propagator {
 public:
  struct Parts {
    Workbench& bench;
    LogDensity& density;
    Chains& chains;
    const Plan& plan;
    const Ridges& ridges;
  };
  Propagator(const Parts& parts, const Signal& signal, const Sizes& sizes);

  /// `reached` hears of each step's time. Returns the largest misfit on the way. A `careful` march takes
  /// steps of half the length; any other stops where the misfit is too large. Throws SolveError.
  double advance(Belief& belief, double to, bool careful, const std::function<void(double)>& reached);

 private:
  /// Puts each scout that is not too deep in the tails in its place among these samples of the law.
  void add_scouts(Points& places, const Points& scouts, const Vector& heat);
  void step(Belief& belief, double to);

  Parts parts_;
  Sizes sizes_;
  LogEquation equation_;
  Scheme scheme_;
  SignalPaths paths_;
  Targets targets_;
  Fitter fitter_;
};

}  // namespace cuspde::filtering
