#include "host/solver/training/soap.hpp"

#include <Eigen/Eigenvalues>

#include "host/solver/tuning.hpp"

namespace cuspde {
namespace {

using HostMatrix = Eigen::Map<Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>, 0,
                              Eigen::OuterStride<>>;

HostMatrix matrix_of(const Floats& view, std::vector<float>& values, int replica) {
  return {Arena::mirror(view, values).row(replica), view.rows, view.samples,
          Eigen::OuterStride<>(view.row_stride)};
}

/// A matrix as the one row that Adam's kernel takes. Its padding has no gradient, and so never moves.
Floats flat(const Floats& matrix) {
  return {matrix.data, matrix.replicas, 1, static_cast<int>(matrix.replica_stride), matrix.replica_stride, 0};
}

}  // namespace

Soap::Soap(Arena& arena, std::span<const Floats> matrices) : arena_(arena) {
  const auto side = [&](int size) {
    if (size == 1 || size > tuning.most_rotated) return Side{};
    return Side{arena.take(size, size), arena.take(size, size), arena.take(size, size)};
  };
  for (const Floats& weights : matrices) {
    const auto like = [&] { return arena.take_cleared(weights.rows, weights.samples); };
    states_.push_back(
        {weights, like(), like(), like(), like(), like(), like(), side(weights.rows), side(weights.samples)});
  }
}

void Soap::set_basis(const Side& side, bool plain) const {
  if (side.basis.empty()) return;
  std::vector<float> covariances = plain ? std::vector<float>() : arena_.download(side.covariance);
  std::vector<float> bases(Arena::elements(side.basis));
  std::vector<float> inverses(bases.size());
  arena_.device().for_each_replica(arena_.replicas(), [&](int replica) {
    HostMatrix basis = matrix_of(side.basis, bases, replica);
    basis.setIdentity();
    if (!plain) {
      const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXf> solver(
          Eigen::MatrixXf(matrix_of(side.covariance, covariances, replica)));
      if (solver.info() == Eigen::Success) basis = solver.eigenvectors();
    }
    matrix_of(side.inverse, inverses, replica) = basis.transpose();
  });
  arena_.upload(side.basis, bases);
  arena_.upload(side.inverse, inverses);
  arena_.clear(side.covariance);
}

void Soap::restart() {
  for (const State& state : states_) {
    arena_.clear(state.mean);
    arena_.clear(state.square);
    set_basis(state.left, true);
    set_basis(state.right, true);
  }
}

void Soap::refresh() {
  // The second moments go with the eigenvalues, whose order stays.
  for (const State& state : states_) {
    arena_.clear(state.mean);
    set_basis(state.left, false);
    set_basis(state.right, false);
  }
}

void Soap::observe() {
  Device& device = arena_.device();
  for (const State& state : states_) {
    const Floats& g = state.gradient;
    if (!state.left.basis.empty()) device.multiply(state.left.covariance, {g}, transposed(g), Into::add);
    if (!state.right.basis.empty()) device.multiply(state.right.covariance, transposed(g), {g}, Into::add);
  }
}

void Soap::observe_inputs(std::size_t index, ConstFloats inputs) {
  const Side& side = states_[index].right;
  if (!side.basis.empty()) arena_.device().multiply(side.covariance, {inputs}, transposed(inputs), Into::add);
}

void Soap::step(const Schedule* schedules) {
  Device& device = arena_.device();
  for (const State& state : states_) {
    const bool left = !state.left.basis.empty();
    const bool right = !state.right.basis.empty();
    // rotated = left' gradient right
    Floats rotated = state.gradient;
    if (left)
      device.multiply(state.between, {state.left.inverse}, {std::exchange(rotated, state.between)},
                      Into::replace);
    if (right)
      device.multiply(state.rotated, {std::exchange(rotated, state.rotated)}, {state.right.basis},
                      Into::replace);
    // Adam's step from zero is the change itself.
    if (left || right) arena_.clear(state.change);
    device.adam({flat(left || right ? state.change : state.weights), flat(rotated), flat(state.mean),
                 flat(state.square)},
                schedules, 0);
    // weights += left change right'
    if (left) {
      device.multiply(right ? state.between : state.weights, {state.left.basis}, {state.change},
                      right ? Into::replace : Into::add);
    }
    if (right)
      device.multiply(state.weights, {left ? state.between : state.change}, {state.right.inverse}, Into::add);
  }
}

}  // namespace cuspde
