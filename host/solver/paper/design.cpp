#include "host/solver/paper/design.hpp"

#include <algorithm>

namespace cuspde::paper {
namespace {

/// A short fixed budget gains nothing from more samples than it trains on.
int within_budget(const Plan& plan, int batch, int samples) {
  const std::int64_t trained = plan.iterations ? std::int64_t{*plan.iterations} * batch : samples;
  return static_cast<int>(
      std::max<std::int64_t>(grain, std::min<std::int64_t>(trained, samples) / grain * grain));
}

}  // namespace

Design::Design(const Plan& plan)
    : dim(plan.problem.dim()),
      components(plan.problem.components()),
      network{.inputs = dim,
              .width = plan.width.value_or(dim < 50 ? dim + 10 : dim + 50),
              .u_outputs = components,
              .v_outputs = components * dim,
              .activation = Activation::leaky_relu,
              .batch_norm = true},
      batch(plan.batch.value_or(64)),
      iterations(plan.iterations.value_or(100 * Plateau::epoch)),
      pool(within_budget(plan, batch, std::clamp(3'300'000 / dim, 16384, 65536))),
      probes(std::min(pool, 4096)) {}

NetworkShape Design::plain_network() const {
  NetworkShape plain = network;
  plain.batch_norm = false;
  return plain;
}

void Plateau::review(double loss) {
  if (loss < best_) {
    best_ = loss;
    stale_epochs_ = 0;
  } else if (++stale_epochs_ == 10) {
    rate_ /= 2;
    stale_epochs_ = 0;
  }
}

}  // namespace cuspde::paper
