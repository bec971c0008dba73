#pragma once

#include <functional>

#include "host/solver/paper/formulas.hpp"

namespace cuspde::paper {

/// Samples and their targets. Each view has a part of `points` samples for each increment and side.
struct Chunk {
  int points = 0;
  int increments = 1;
  Floats all_x{};
  Floats all_dW{};
  Floats features{};
  Floats all_targets{};

  [[nodiscard]] Floats part(const Floats& view, int index) const {
    return view.slice_samples(index * points, points);
  }
  /// `TargetRow`. Side 1 is the antithetic one.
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
    /// The independent increments that each is used with.
    int increments = 1;
    /// Whether each increment is used with both signs.
    bool antithetic = false;
  };

  /// `later_weights` holds the later step's finished networks.
  Sampler(Arena& arena, const StepFormulas& formulas, Size size, ConstFloats later_weights);

  void set_uniforms(std::span<const Numbers> replicas, bool from_data);
  /// Sets where each replica's next chunk starts.
  void schedule(std::span<const Schedule> schedules);
  /// On the device, as they stand for the chunk in use.
  [[nodiscard]] const Schedule* schedules() const { return using_; }

  /// A loop whose every pass fills a chunk from the pool's next columns, gives it to `use`, and counts
  /// `iterations`. The next chunks may be filled while `use` runs.
  std::unique_ptr<Loop> record(ConstFloats pool, int iterations, std::function<void(const Chunk&)> use);

 private:
  void make(const Chunk& chunk, ConstFloats pool);

  Arena& arena_;
  Size size_;
  /// The X_i+1 in a chunk.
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
  NetworkPass later_;
  Floats next_features_;
};

}  // namespace cuspde::paper
