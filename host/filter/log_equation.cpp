#include "host/filter/log_equation.hpp"

#include <algorithm>

#include "host/formula/derivative.hpp"
#include "host/solver/scheme/dynamics.hpp"

namespace cuspde::filtering {
namespace {

/// Up to here a sum over the axes costs less than the noise of random signs.
constexpr int most_exact_dim = 4;

using LinearMap = std::function<Expr(const Expr&)>;

class Divergences {
 public:
  Divergences(Expr x, int longest)
      : x_(std::move(x)), longest_(longest), signs_(variable("probes", 2 * longest)) {}

  /// Of a vector field, with its constant factors moved to the probe's other side: the trace of (A f)' is
  /// that of f' A, which is diagonal in many models where (A f)' is dense.
  [[nodiscard]] Expr of_field(const Expr& field, const LinearMap& outer) const {
    if (!depends_on(field, x_)) return 0.0;
    const bool is_operation = field->kind == Node::Kind::operation;
    const auto part = [&](std::size_t index, const LinearMap& inner) {
      const Expr& operand = field->operands[index];
      return of_field(field->op == Op::matmul ? operand : broadcast(operand, field.length()),
                      [&](const Expr& v) { return outer(inner(v)); });
    };
    const LinearMap same = [](const Expr& v) { return v; };
    if (is_operation && field->op == Op::add) return part(0, same) + part(1, same);
    if (is_operation && field->op == Op::subtract) return part(0, same) - part(1, same);
    if (is_operation && field->op == Op::negate) return -part(0, same);
    if (is_operation && field->op == Op::matmul)
      return part(0, [&](const Expr& v) { return matmul(field->matrix, v); });
    if (is_operation && field->op == Op::multiply && !depends_on(field->operands[0], x_))
      return part(1, [&](const Expr& v) { return field->operands[0] * v; });
    Expr total = 0.0;
    for (const Expr& probe : probes(0, field.length()))
      total = total + dot(gradient(dot(probe, field), x_), outer(probe));
    return total;
  }

  /// Of the rows of a symmetric matrix, which is given by its product with a vector.
  [[nodiscard]] Expr of_matrix(const LinearMap& matrix) const {
    const Expr seed = variable("seed", x_.length());
    Expr total = 0.0;
    for (const Expr& probe : probes(longest_, x_.length())) {
      // The derivative of (matrix probe) along the probe, by two reverse passes.
      const Expr along = dot(gradient(dot(seed, matrix(probe)), x_), probe);
      total = total + substitute(gradient(along, seed), {{seed, 0.0}});
    }
    return total;
  }

  [[nodiscard]] const Expr& signs() const { return signs_; }

 private:
  /// Vectors whose outer products add up to the identity, exactly or on average.
  [[nodiscard]] std::vector<Expr> probes(int first, int length) const {
    if (length > most_exact_dim) return {slice(signs_, first, length)};
    std::vector<Expr> axes;
    for (int axis = 0; axis < length; ++axis) {
      std::vector<double> unit(length);
      unit[axis] = 1;
      axes.push_back(constant(std::move(unit)));
    }
    return axes;
  }

  Expr x_;
  int longest_;
  Expr signs_;
};

}  // namespace

LogEquation::LogEquation(const Signal& signal) {
  const int d = signal.dim();
  model.t = signal.t;
  model.x = signal.x;
  model.u = variable("u");
  model.z = {variable("z", d)};
  model.gradient = {variable("gradient", d)};
  model.dW = signal.dW;
  model.dB = variable("dB");
  model.drift = -signal.drift;
  model.diffusion = signal.diffusion;
  model.noise = {0.0};
  model.data = {0.0};

  const Divergences divergence(
      signal.x, std::ranges::max(nodes_in_order({&signal.drift, 1}), {}, &Expr::length).length());
  const Expr div_a = divergence.of_matrix([&](const Expr& v) {
    return diffusion_at(model, model.t, model.x, times_sigma(model, model.t, model.x, v));
  });
  const Expr source = divergence.of_field(0.5 * div_a - signal.drift, [](const Expr& v) { return v; });
  model.driver = {0.5 * dot(model.z[0], model.z[0]) + dot(div_a, model.gradient[0]) + source};
  if (depends_on(model.driver[0], divergence.signs())) probes = divergence.signs().length();
}

}  // namespace cuspde::filtering
