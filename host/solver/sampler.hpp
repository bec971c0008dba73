#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "host/solver/arena.hpp"
#include "host/solver/scheme.hpp"
#include "host/solver/wave.hpp"

namespace cuspde {

/// Samples and their targets. Each view has a part of `points` samples for each increment and side.
struct Chunk {
  int points = 0;
  int increments = 1;
  Floats all_states{};
  Floats features{};
  Floats all_targets{};

  [[nodiscard]] Floats part(const Floats& view, int index) const {
    return view.slice_samples(index * points, points);
  }
  /// [X_i, dW].
  [[nodiscard]] Floats states(int increment = 0) const { return part(all_states, increment); }
  /// `TargetRow`. Side 1 is the mirrored one.
  [[nodiscard]] Floats targets(int side, int increment = 0) const {
    return part(all_targets, side * increments + increment);
  }
};

/// Makes samples and their targets, a chunk at a time.
class Sampler {
 public:
  struct Size {
    /// The X_i in a chunk, a multiple of 16.
    int points = 0;
    /// The most independent increments that each is used with.
    int increments = 1;
    /// Whether each increment is used with both signs.
    bool mirrored = true;
  };

  /// `later_weights` holds the later step's finished networks.
  Sampler(Arena& arena, const Scheme& scheme, Size size, ConstFloats later_weights);

  void set_uniforms(const Wave& wave);

  /// Sets where each replica's next chunk starts.
  void schedule(std::span<const Schedule> schedules);
  /// On the device, as they stand for the chunk in use.
  [[nodiscard]] const Schedule* schedules() const { return using_; }

  /// A loop whose every pass fills a chunk with `increments` for each of the pool's next columns, gives it to
  /// `use`, and counts `iterations`. The next chunks may be filled while `use` runs.
  std::unique_ptr<Loop> record(ConstFloats pool, int increments, int iterations,
                               std::function<void(const Chunk&)> use);

 private:
  void make(const Chunk& chunk, ConstFloats pool);

  Arena& arena_;
  const Design& design_;
  Size size_;
  /// The most X_i+1 in a chunk.
  int ends_;
  bool from_data_ = true;
  Routine sample_;
  Routine data_target_;
  Routine network_target_;
  Schedule* using_;
  /// The same, unless chunks are made ahead.
  Schedule* making_;
  std::vector<Chunk> chunks_;
  Floats next_;
  Floats next_features_;
  NetworkPass later_;
  Floats later_gradient_;
};

/// Queues the derivatives of U's first `components` outputs, into [component][input].
void differentiate_u(Device& device, const NetworkPass& pass, int components, const Floats& gradient);

}  // namespace cuspde
