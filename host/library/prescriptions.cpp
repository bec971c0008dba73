#include "host/library/prescriptions.hpp"

#include "host/formula/derivative.hpp"
#include "host/problem/domain_geometry.hpp"
#include "host/solver/scheme/obstacle.hpp"

namespace cuspde {
namespace {

std::optional<Evaluator> with_rounding(const Model& model, std::vector<Expr> bounds) {
  if (bounds.empty()) return std::nullopt;
  for (std::size_t j = 0, k = bounds.size(); j < k; ++j) {
    const Expr sizes = concat({bounds[j], gradient(bounds[j], model.x) * model.x});
    bounds.push_back(1e-6 * sum(operation(Op::abs, {sizes})));
  }
  return Evaluator(bounds, {model.t, model.x});
}

}  // namespace

Prescriptions::Prescriptions(const Problem& problem) : problem_(problem) {
  const Model& model = problem.model();
  if (model.obstacle) {
    lower_ = with_rounding(model, model.obstacle->lower);
    upper_ = with_rounding(model, model.obstacle->upper);
  }
  if (const Boundary* wall = model.wall(); wall != nullptr && !wall->is_flux) {
    depth_.emplace(std::vector{outside_by(model, *wall, -1)}, std::vector{model.t, model.x});
    on_wall_.emplace(wall->value, std::vector{model.t, model.x});
  }
}

void Prescriptions::apply(double t, std::span<const double> x, Value& value) const {
  const Model& model = problem_.model();
  if (!model.obstacle && !depth_) return;
  const std::vector<std::span<const double>> place{{&t, 1}, x};
  const bool at_data = t == problem_.horizon() - problem_.answer_time();
  if (depth_ && on_wall_ && !at_data && (*depth_)(place)[0] <= 0) value.u = (*on_wall_)(place);
  if (!model.obstacle) return;
  const std::size_t k = value.u.size();
  std::vector<double>& binds = value.binds.emplace(k);
  if (!holds_at(model.obstacle->dates, t, problem_.horizon())) return;
  for (const auto& [side, bound] : {std::pair{-1.0, &lower_}, {1.0, &upper_}}) {
    if (!*bound) continue;
    const std::vector<double> numbers = (**bound)(place);
    for (std::size_t j = 0; j < k; ++j) {
      if (!(side * (numbers[j] - value.u[j]) <= numbers[k + j])) continue;
      value.u[j] = numbers[j];
      binds[j] = side;
    }
  }
}

}  // namespace cuspde
