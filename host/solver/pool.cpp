#include "host/solver/pool.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "host/solver/failure.hpp"

namespace cuspde {
namespace {

/// Paths are simulated in pieces, so that a GPU's scratch need not cover the whole pool.
constexpr int piece = 8192;

int slot_count(const Scheme& scheme) {
  constexpr std::size_t comfortable_bytes = std::size_t{160} << 20U;
  const auto fitting =
      static_cast<int>(comfortable_bytes / sizeof(float) / scheme.design.pool / scheme.design.dim);
  // Halving the distance each time needs a slot for each bit of N, one for X_0 and one to work in.
  const int needed = static_cast<int>(std::bit_width(static_cast<unsigned>(scheme.plan.steps()))) + 3;
  return std::min(std::max(fitting, needed), scheme.plan.steps() + 2);
}

}  // namespace

Pool::Pool(Arena& arena, const Scheme& scheme)
    : arena_(arena),
      scheme_(scheme),
      start_(arena, start_formulas(scheme), std::min(piece, scheme.design.pool)),
      step_(arena, path_formulas(scheme), std::min(piece, scheme.design.pool)),
      schedules_(arena.take_schedules()),
      sums_(arena, scheme.design.dim) {
  for (int slot = slot_count(scheme); slot > 0; --slot)
    free_.push_back(arena.take(scheme.design.dim, scheme.design.pool));
}

Floats Pool::simulate(const Wave& wave, int step, ConstFloats source) {
  Routine& routine = step == 0 ? start_ : step_;
  const std::vector<double> clock = quiet_clock(wave.plan, std::max(step - 1, 0));
  std::vector<Uniforms> uniforms = wave.uniforms();
  std::vector<Schedule> schedules(wave.size());
  for (int replica = 0; replica < wave.size(); ++replica) {
    uniforms[replica][0] = clock;
    schedules[replica].random = wave.stream(replica, Purpose::pool, step);
  }
  routine.set_uniforms(uniforms);
  arena_.upload(schedules_, schedules);

  const Floats target = free_.back();
  free_.pop_back();
  for (int first = 0; first < target.samples; first += piece) {
    const int count = std::min(piece, target.samples - first);
    const ConstFloats input = step == 0 ? source : source.slice_samples(first, count);
    arena_.device().advance(routine.program(), routine.bind({input}, {target.slice_samples(first, count)}),
                            {.schedules = schedules_, .ahead = static_cast<std::uint32_t>(first)});
  }
  return target;
}

void Pool::add_checkpoint(const Wave& wave, int step) {
  Floats current = simulate(wave, checkpoints_.back().step + 1, states());
  for (int next = checkpoints_.back().step + 2; next <= step; ++next) {
    free_.push_back(std::exchange(current, simulate(wave, next, current)));
  }
  checkpoints_.push_back({step, current});
}

bool Pool::measure(const Floats& states) {
  sums_.reset();
  arena_.device().add_moments(states, sums_.view(), nullptr);
  moments_ = sums_.read(std::vector<int>(states.replicas, states.samples));
  return std::ranges::all_of(moments_, [](const std::vector<Moments>& rows) {
    return std::ranges::all_of(rows, [](const Moments& row) { return std::isfinite(row.mean); });
  });
}

const std::vector<std::vector<Moments>>& Pool::go_to(const Wave& wave, int step) {
  if (checkpoints_.empty()) checkpoints_.push_back({0, simulate(wave, 0, {})});
  if (checkpoints_.back().step == step && !moments_.empty()) return moments_;
  for (; checkpoints_.back().step > step; checkpoints_.pop_back()) free_.push_back(states());
  while (checkpoints_.back().step < step) {
    const int distance = step - checkpoints_.back().step;
    const auto spare = static_cast<int>(free_.size()) - 1;
    // The shortest jump that leaves enough slots to halve the rest of the way.
    const int reserve = static_cast<int>(std::bit_width(static_cast<unsigned>(distance)));
    const int jump = distance <= spare ? 1 : (distance + 1) / std::max(2, spare - reserve + 1);
    add_checkpoint(wave, checkpoints_.back().step + std::max(jump, 1));
  }
  if (!measure(states())) blame(wave);
  return moments_;
}

void Pool::blame(const Wave& wave) {
  for (; checkpoints_.size() > 1; checkpoints_.pop_back()) free_.push_back(states());
  Floats current = states();
  int step = 0;
  for (; step + 1 < wave.plan.steps(); ++step) {
    const Floats next = simulate(wave, step + 1, current);
    if (!measure(next)) break;
    free_.push_back(std::exchange(current, next));
  }
  std::vector<float> values = arena_.download(current);
  throw path_failure(scheme_, step, Arena::mirror(current, values));
}

}  // namespace cuspde
