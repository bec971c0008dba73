#include "host/solver/design.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "host/problem/model.hpp"

namespace cuspde {
namespace {

bool driver_reads_z(const Model& model) {
  const Expr driver = concat(model.driver);
  return std::ranges::any_of(model.z, [&](const Expr& row) { return depends_on(driver, row); });
}

NetworkShape choose_network(const Plan& plan) {
  const int d = plan.problem.dim();
  const int k = plan.problem.components();
  if (plan.recipe == Recipe::paper) {
    return {.inputs = d,
            .width = plan.width.value_or(d < 50 ? d + 10 : d + 50),
            .u_outputs = k,
            .v_outputs = k * d,
            .activation = Activation::leaky_relu,
            .batch_norm = true};
  }
  return {.inputs = 2 * d, .width = plan.width.value_or(32), .u_outputs = 3 * k, .v_outputs = 2 * k * d};
}

/// A short fixed budget gains nothing from more samples than it trains on.
int within_budget(const Plan& plan, int batch, int samples) {
  constexpr std::int64_t grain = 512;
  const std::int64_t trained = plan.iterations ? std::int64_t{*plan.iterations} * batch : samples;
  return static_cast<int>(std::max(grain, std::min<std::int64_t>(trained, samples) / grain * grain));
}

}  // namespace

Design::Design(const Plan& plan)
    : dim(plan.problem.dim()),
      components(plan.problem.components()),
      noises(plan.problem.noises()),
      paper(plan.recipe == Recipe::paper),
      uses_z(driver_reads_z(plan.problem.model())),
      network(choose_network(plan)),
      batch(plan.batch.value_or(64)),
      square_weight(std::min(0.5, 1 / std::sqrt(dim))),
      // The fit's cost grows with the square of the basis.
      skip(!paper && dim <= 128),
      pool(within_budget(plan, batch, std::clamp(3'300'000 / dim, 16384, 65536))),
      most_probes(paper ? std::min(pool, 4096) : pool) {}

NetworkShape Design::plain_network() const {
  NetworkShape plain = network;
  plain.batch_norm = false;
  return plain;
}

}  // namespace cuspde
