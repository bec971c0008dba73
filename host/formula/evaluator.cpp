#include "host/formula/evaluator.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <unordered_map>

namespace cuspde {

void evaluate(const Node& node, std::span<const std::span<const double>> operands, std::span<double> result) {
  const std::span<const double> a = operands[0];
  if (node.kind == Node::Kind::slice) {
    std::ranges::copy(a.subspan(node.first, node.length), result.begin());
  } else if (node.kind == Node::Kind::concat) {
    auto end = result.begin();
    for (const auto part : operands) end = std::ranges::copy(part, end).out;
  } else if (node.op == Op::matmul) {
    for (std::size_t row = 0; row < result.size(); ++row) {
      result[row] = std::inner_product(a.begin(), a.end(), &node.matrix->values[row * a.size()], 0.0);
    }
  } else if (node.op == Op::dot) {
    result[0] = std::inner_product(a.begin(), a.end(), operands[1].begin(), 0.0);
  } else if (is_reduction(node.op)) {
    result[0] = a[0];
    for (const double element : a.subspan(1)) result[0] = apply(fold_of(node.op), result[0], element);
  } else {
    for (std::size_t i = 0; i < result.size(); ++i) {
      const auto at = [&](std::size_t j) {
        return j < operands.size() ? operands[j][std::min(i, operands[j].size() - 1)] : 0.0;
      };
      result[i] = apply(node.op, at(0), at(1), at(2));
    }
  }
}

Evaluator::Evaluator(const std::vector<Expr>& results, const std::vector<Expr>& variables) {
  std::unordered_map<const Node*, Place> places;
  const auto reserve = [&](const Expr& node) {
    const Place place{.offset = memory_, .length = static_cast<std::size_t>(node.length())};
    memory_ += place.length;
    places.emplace(node.get(), place);
    return place;
  };
  for (const Expr& variable : variables) variables_.push_back(reserve(variable));
  for (const Expr& node : nodes_in_order(results)) {
    if (places.contains(node.get())) continue;
    if (node->operands.empty() && node->kind != Node::Kind::constant) {
      throw std::invalid_argument("the evaluator has no value for '" + node->name + "'");
    }
    Step step{.node = node, .place = reserve(node), .operands = {}};
    for (const Expr& operand : node->operands) step.operands.push_back(places.at(operand.get()));
    steps_.push_back(std::move(step));
  }
  for (const Expr& result : results) results_.push_back(places.at(result.get()));
}

std::vector<double> Evaluator::operator()(const std::vector<std::span<const double>>& values) const {
  if (!std::ranges::equal(values, variables_, {}, std::ranges::size, &Place::length)) {
    throw std::invalid_argument("the evaluator's values do not match its variables in number or length");
  }
  std::vector<double> memory(memory_);
  const auto at = [&](const Place& place) { return std::span(memory).subspan(place.offset, place.length); };
  for (std::size_t i = 0; i < values.size(); ++i) std::ranges::copy(values[i], at(variables_[i]).begin());

  std::vector<std::span<const double>> operands;
  for (const Step& step : steps_) {
    if (step.node->kind == Node::Kind::constant) {
      std::ranges::copy(step.node->values, at(step.place).begin());
      continue;
    }
    operands.clear();
    for (const Place& place : step.operands) operands.emplace_back(at(place));
    evaluate(*step.node.get(), operands, at(step.place));
  }

  std::vector<double> results;
  for (const Place& place : results_) std::ranges::copy(at(place), std::back_inserter(results));
  return results;
}

}  // namespace cuspde
