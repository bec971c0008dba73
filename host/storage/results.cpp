#include "host/storage/results.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <functional>

#include <cuspde/errors.hpp>

#include "host/solver/design.hpp"

namespace cuspde {

Replica Job::start(std::size_t replica, const NoisePath& noise) const {
  return {path_of(replica), static_cast<int>(replica % runs), noise,
          std::vector<StepRecord>(plans[plan_of(replica)].steps())};
}

void Results::start() {
  replicas.reserve(job.replicas());
  for (std::size_t index = 0; index < job.replicas(); ++index) {
    replicas.push_back(job.start(index, noise[job.path_of(index)]));
  }
}

int steps_left(const Replica& replica) {
  const auto first_done = std::ranges::partition_point(replica.steps, std::not_fn(&StepRecord::done));
  return static_cast<int>(first_done - replica.steps.begin());
}

void check_network_size(const Plan& plan) {
  constexpr double most_weights = 1e9;
  const NetworkShape shape = Design(plan).network;
  const double weights =
      shape.width * (2.0 * shape.inputs + 2.0 * shape.width + shape.u_outputs + shape.v_outputs);
  if (weights > most_weights) {
    throw InputError(fmt::format(
        "a step's networks would have {:.1e} weights, and the limit is {:.0e}; lower --width or --dim",
        weights, most_weights));
  }
}

}  // namespace cuspde
