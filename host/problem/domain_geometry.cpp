#include "host/problem/domain_geometry.hpp"

#include "host/formula/derivative.hpp"

namespace cuspde {

Expr towards_boundary(const Model& model, const Boundary& boundary) {
  const Expr normal = broadcast(gradient(boundary.inside, model.x), model.x.length());
  const Expr square = dot(normal, normal);
  return model.x - operation(Op::select, {square, boundary.inside / square, 0.0}) * normal;
}

Expr outside_by(const Model& model, const Boundary& boundary, double side) {
  // A point that was on the boundary before it was rounded to single precision still is.
  const Expr reach = sum(operation(Op::abs, {gradient(boundary.inside, model.x) * model.x}));
  return -side * boundary.inside - (2e-7 * reach + 1e-14);
}

}  // namespace cuspde
