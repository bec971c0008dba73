#include "host/solver/wave.hpp"

#include "host/solver/ledger.hpp"
#include "host/solver/scheme.hpp"

namespace cuspde {

Wave::Wave(const Plan& of, const Design& design, std::span<Replica* const> members, int index)
    : plan(of),
      replicas(members),
      step(index),
      records(members.size(), {{}, std::vector<double>(Ledger(design).size())}) {
  for (const Replica* replica : replicas) clocks.push_back(clock_values(plan, replica->noise, step));
}

const StepRecord& Wave::later(int replica) const {
  return from_data() ? records[replica] : replicas[replica]->steps[step + 1];
}

std::vector<Uniforms> Wave::uniforms() const {
  std::vector<Uniforms> values;
  values.reserve(replicas.size());
  for (int replica = 0; replica < size(); ++replica) {
    values.push_back({clocks[replica], records[replica].numbers, later(replica).numbers});
  }
  return values;
}

RandomStream Wave::stream(int replica, Purpose purpose, int of_step) const {
  return random_stream(plan.seed, purpose, replicas[replica]->path, replicas[replica]->run, of_step);
}

}  // namespace cuspde
