#include "host/solver/march.hpp"

#include <algorithm>
#include <utility>

#include "host/solver/stepper.hpp"

namespace cuspde {

void march(Device& device, const Plan& plan, std::span<Replica* const> wave, const MarchHooks& hooks) {
  for (Replica* replica : wave) replica->steps.resize(plan.steps());
  int first = plan.steps() - 1;
  while (first >= 0 &&
         std::ranges::all_of(wave, [&](const Replica* replica) { return replica->steps[first].done(); }))
    --first;
  if (first < 0) return;

  const Scheme scheme(plan);
  Arena arena(device, static_cast<int>(wave.size()));
  Stepper stepper(arena, scheme);
  for (int step = first; step >= 0; --step) {
    Wave state(plan, scheme.design, wave, step);
    // psi = U[i+1](X[i+1]) + g dB[i]
    stepper.predict(state);
    // U[i], V[i] = argmin E|psi - V dW + f dt - U|^2
    stepper.correct(state, hooks.poll);
    for (int index = 0; index < state.size(); ++index) {
      StepRecord& record = wave[index]->steps[step];
      if (!record.done()) record = std::move(state.records[index]);
    }
    hooks.step_done(step);
  }
}

std::size_t march_bytes(const Device& device, const Plan& plan, int replicas) {
  const Scheme scheme(plan);
  Arena arena = Arena::dry(device, replicas);
  const Stepper stepper(arena, scheme);
  return arena.bytes();
}

}  // namespace cuspde
