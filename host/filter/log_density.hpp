#pragma once

#include <map>

#include "host/filter/points.hpp"
#include "host/filter/signal.hpp"
#include "host/solver/network/step_function.hpp"

namespace cuspde::filtering {

/// u = network + shift + log-likelihood. The last observation is added exactly, and the next step fits the
/// sum.
struct Law {
  /// Null while the prior's formula stands in its place.
  SharedRecord network{};
  double shift = 0;
  /// "t", "y" and "share" of that observation, or nothing.
  Numbers evidence{};
};

/// A point on the way from a simpler law to a `Law`: its u times `share`, plus the rest of the simpler one's.
struct Blend {
  double share = 1;
  /// The simpler law has independent normal coordinates with these moments. Without them, it is the law
  /// before its observation.
  std::optional<Gaussian> from{};
};

/// A law's log-density and its gradient on a device.
class LogDensity {
 public:
  LogDensity(Workbench& bench, const Signal& signal, std::span<const Features> features,
             const Architecture& network);

  void set(const Law& law, const Blend& blend = {});
  /// Writes u and its gradient for one chunk.
  void evaluate(ConstFloats x, Floats jet);
  /// The same for any points.
  Points jets(const Points& points);

  enum Gauge : std::uint8_t { by_share, before_evidence, chi_square, gauge_count };
  /// The derivative of u by the blend's share, u without the observation, and `Likelihood::chi_square`.
  Points gauges(const Points& points);

  /// For observations of so many values.
  const Likelihood& likelihood(int values);

 private:
  struct Sum {
    Likelihood likelihood;
    Routine jet;
    Routine gauges;
  };

  Sum& sum_for(int values);
  void evaluate_base(ConstFloats x, bool slopes);

  Workbench& bench_;
  const Signal& signal_;
  StepFunction network_;
  Routine prior_;
  /// By the count of values; 0 is for no observation.
  std::map<int, Sum> sums_;
  Sum* sum_ = nullptr;
  bool from_prior_ = true;
  Floats x_;
  Floats base_;
  Floats jet_;
  Floats gauges_;
};

}  // namespace cuspde::filtering
