#pragma once

// SOAP (Vyas et al., arXiv:2409.11321): Adam for each matrix, in the eigenbases of its gradients'
// covariances. An iteration is only matrix products and Adam's kernel. The host renews the bases now and
// then.

#include <span>
#include <vector>

#include "host/tape/arena.hpp"

namespace cuspde {

class Soap {
 public:
  /// `matrices` are whole views from the arena.
  Soap(Arena& arena, std::span<const Floats> matrices);

  /// Where the caller puts that matrix's gradient.
  [[nodiscard]] const Floats& gradient(std::size_t index) const { return states_[index].gradient; }

  /// Forgets all, and goes back to the plain bases.
  void restart();
  /// Adds the gradients to the covariances.
  void observe();
  /// The same from a matrix's inputs, for one with too few rows for its gradients to span them.
  void observe_inputs(std::size_t index, ConstFloats inputs);
  /// Takes new bases from the covariances, and forgets those.
  void refresh();
  void step(const Schedule* schedules);

 private:
  /// One side of a matrix. It is empty if that side is not rotated.
  struct Side {
    Floats covariance;
    /// Eigenvectors as columns, and as rows.
    Floats basis;
    Floats inverse;
  };

  struct State {
    Floats weights;
    Floats gradient;
    Floats between;
    Floats rotated;
    Floats change;
    Floats mean;
    Floats square;
    Side left;
    Side right;
  };

  void set_basis(const Side& side, bool plain) const;

  Arena& arena_;
  std::vector<State> states_;
};

}  // namespace cuspde
