#include "host/solver/training/pool.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "host/solver/failure.hpp"

namespace cuspde {
namespace {

int slot_count(Pool::Size size) {
  constexpr std::size_t comfortable_bytes = std::size_t{160} << 20U;
  const auto fitting = static_cast<int>(comfortable_bytes / sizeof(float) / size.paths / size.rows);
  // Halving the distance each time needs a slot for each bit of N, one for X_0 and one to work in.
  const int needed = static_cast<int>(std::bit_width(static_cast<unsigned>(size.steps))) + 3;
  return std::min(std::max(fitting, needed), size.steps + 2);
}

}  // namespace

void note_box(Record& record, std::span<const Moments> coordinates) {
  std::vector<double>& low = record.numbers["x_low"];
  std::vector<double>& high = record.numbers["x_high"];
  for (const Moments& coordinate : coordinates) {
    low.push_back(coordinate.smallest);
    high.push_back(coordinate.largest);
  }
}

Pool::Pool(Arena& arena, Size size, Simulate simulate)
    : arena_(arena), simulate_(std::move(simulate)), sums_(arena, size.rows) {
  for (int slot = slot_count(size); slot > 0; --slot) free_.push_back(arena.take(size.rows, size.paths));
}

Floats Pool::simulate(const Wave& wave, int step, ConstFloats source) {
  const Floats target = free_.back();
  free_.pop_back();
  simulate_(wave, step, source, target);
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
  moments_ = sums_.read(states.samples);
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
  for (; step + 1 < wave.steps(); ++step) {
    const Floats next = simulate(wave, step + 1, current);
    if (!measure(next)) break;
    free_.push_back(std::exchange(current, next));
  }
  std::vector<float> values = arena_.download(current);
  throw path_failure(wave.plan, wave.efforts[0], step, Arena::mirror(current, values));
}

}  // namespace cuspde
