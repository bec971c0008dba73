#include "host/solver/work.hpp"

#include <numeric>

#include "host/solver/scheme/jumps.hpp"
#include "host/solver/scheme/substep.hpp"

namespace cuspde {
namespace {

// Against a cheap operation, as measured on the CPU back end.
constexpr double function_work = 5;
constexpr double normal_work = 30;
/// What a tape costs a sample besides its operations.
constexpr double tape_work = 12;
/// The predictor evaluates the noise term at each stage of its flows, with its derivatives.
constexpr double kick_evaluations = 24;

double node_work(const Expr& node) {
  if (node->kind != Node::Kind::operation || node->op == Op::copy) return 0;
  const int operand = node->operands[0].length();
  if (node->op == Op::matmul) return product_work * node.length() * operand;
  if (is_reduction(node->op)) return operand;
  const bool is_function = (node->op >= Op::sqrt && node->op <= Op::erfc) || node->op == Op::power;
  return node.length() * (is_function ? function_work : 1);
}

}  // namespace

double work_of(std::span<const Expr> formulas) {
  double total = tape_work;
  for (const Expr& node : nodes_in_order(formulas)) total += node_work(node);
  return total;
}

Costs::Costs(const Scheme& scheme, const Features& features, const Architecture& network)
    : draw(normal_work * std::max(scheme.dim * (scheme.needs_areas ? 3 : 1), 3)) {
  const Model& model = scheme.model;
  const Expr other = variable("other", scheme.dim);
  substep = work_of(std::vector{
                corrected_step(model, {model.t, model.t, model.t}, model.x, {model.dW, other, other})}) +
            (scheme.steered ? 6 : 2) * scheme.dim;
  if (model.wall() != nullptr || model.jumps || model.transport) {
    const Substep whole{Corrector(scheme, {})};
    substep = work_of(std::vector{whole.next, whole.next_increments}) + 2 * scheme.dim;
  }
  if (model.jumps) draw += normal_work * (model.jumps->rate.length() + 2 * count_of(model.jumps->draws));
  terms = 2 * work_of(model.driver) + (scheme.has_noise ? kick_evaluations * work_of(model.noise) : 0) +
          4.0 * scheme.dim * scheme.components;
  const double products = product_work * network.weight_count();
  const double units = std::reduce(network.widths.begin(), network.widths.end());
  const double inputs = work_of({&features.values, 1});
  value = products + (function_work + 7) * units + inputs + 3 * tape_work;
  value_and_gradient = value + 2 * units + network.outputs * (products + 3 * units + 2.5 * inputs);
  for (const Average& average : model.averages) {
    average_pair +=
        normal_work * count_of(average.draws) +
        2 * (value_and_gradient + 3 * work_of(std::vector{average.at, average.of}) + 6 * scheme.dim);
  }
  training = 6 * products + (function_work + 26) * units + 6 * inputs + 12.0 * scheme.dim;
}

}  // namespace cuspde
