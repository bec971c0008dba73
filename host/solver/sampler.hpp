#pragma once

#include "host/solver/arena.hpp"
#include "host/solver/scheme.hpp"
#include "host/solver/wave.hpp"

namespace cuspde {

/// Makes samples and their targets, a chunk at a time.
class Sampler {
 public:
  struct Size {
    /// The X_i in a chunk, a multiple of 16.
    int points = 0;
    /// The independent increments that each is used with.
    int increments = 1;
    /// Whether each increment is used with both signs.
    bool mirrored = true;
  };

  /// `later_weights` holds the later step's finished networks.
  Sampler(Arena& arena, const Scheme& scheme, Size size, ConstFloats later_weights);

  void set_uniforms(const Wave& wave);

  /// Queues the kernels that fill the chunk from the pool's next columns.
  void make(ConstFloats pool, const Schedule* schedules);

  /// [X_i, dW].
  [[nodiscard]] Floats states(int increment = 0) const { return part(states_, increment); }
  [[nodiscard]] Floats features() const { return part(features_, 0); }
  /// `TargetRow`. Side 1 is the mirrored one.
  [[nodiscard]] Floats targets(int side, int increment = 0) const {
    return part(targets_, side * size_.increments + increment);
  }

 private:
  [[nodiscard]] Floats part(const Floats& view, int index) const {
    return view.slice_samples(index * size_.points, size_.points);
  }

  Arena& arena_;
  const Design& design_;
  Size size_;
  /// The X_i+1 in a chunk.
  int ends_;
  bool from_data_ = true;
  Routine sample_;
  Routine data_target_;
  Routine network_target_;
  Floats states_;
  Floats features_;
  Floats next_;
  Floats next_features_;
  NetworkPass later_;
  Floats later_gradient_;
  Floats targets_;
};

/// Queues the derivatives of U's first `components` outputs, into [component][input].
void differentiate_u(Device& device, const NetworkPass& pass, int components, const Floats& gradient);

}  // namespace cuspde
