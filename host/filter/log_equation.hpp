#pragma once

// The Fokker-Planck equation of dX = b dt + sigma dW, for u = log p. With a = sigma sigma',
//
//   du/dt = a : u'' / 2 - b . u'  +  |z|^2 / 2 + div a . u' + div(div a / 2 - b),        z = u' sigma,
//
// which is an initial problem of the solver's kind, with the drift -b and the rest as its driver.
//
// In few dimensions the divergences are exact. Otherwise they are Hutchinson's estimates, from the random
// signs in the input "probes". Those enter linearly, so they add no bias, and no noise either where the
// Jacobian is diagonal.

#include "host/filter/signal.hpp"
#include "host/problem/model.hpp"

namespace cuspde::filtering {

struct LogEquation {
  explicit LogEquation(const Signal& signal);

  /// The rows of "probes"; 0 if the driver reads none.
  int probes = 0;
  /// It has no data: each step starts from the law that the last one left.
  Model model;
};

}  // namespace cuspde::filtering
