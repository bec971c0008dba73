#include "host/filter/ridges.hpp"

#include <numbers>
#include <unordered_set>

#include "host/filter/targets.hpp"
#include "host/formula/linearity.hpp"
#include "host/formula/listing.hpp"

namespace cuspde::filtering {
namespace {

/// The fit's cost grows with the square of the multiquadrics, so many axes get fewer knots each.
constexpr int usual_multiquadrics = 400;
constexpr int fewest_knots = 5;
constexpr int most_knots = 20;
/// One axis is cheap, and there the samples reach furthest beyond the modes.
constexpr int lone_knots = 32;
/// More would only follow the noise of targets from an antithetic pair.
constexpr int most_noisy_knots = 12;
/// Up to here every coordinate is an axis too.
constexpr int few_dimensions = 8;
/// The outer knots are at this normal score, which leaves enough samples beyond them to hold the tail's
/// slope.
constexpr double outermost_score = 2.8;
/// A multiquadric bends over this many spacings of the knots. Wider ones cancel each other, and swing in the
/// tails.
constexpr double overlap = 0.9;

constexpr int hidden_units = 48;

bool is_linear_map(const Expr& node) {
  if (node->kind != Node::Kind::operation) return true;
  return std::ranges::count(std::array{Op::copy, Op::negate, Op::add, Op::subtract, Op::sum, Op::matmul},
                            node->op) > 0;
}

/// The affine functions of x that a nonlinear operation is applied to.
std::vector<Expr> bent_arguments(const Signal& signal) {
  using enum language::Dependence;
  std::vector<Expr> found;
  std::unordered_set<const Node*> seen;
  std::vector<Expr> waiting(signal.shaping.rbegin(), signal.shaping.rend());
  std::erase_if(waiting, [&](const Expr& root) { return language::dependence(root, signal.x) != nonlinear; });
  while (!waiting.empty()) {
    const Expr node = waiting.back();
    waiting.pop_back();
    for (const Expr& operand : node->operands) {
      const language::Dependence form = language::dependence(operand, signal.x);
      const bool is_argument = (form == linear || form == affine) && !is_linear_map(node);
      if ((form == nonlinear || is_argument) && seen.insert(operand.get()).second)
        (is_argument ? found : waiting).push_back(operand);
    }
  }
  return found;
}

/// With every other variable at 1.
Square jacobian_of(const Expr& argument, const Expr& x) {
  Substitution others;
  for (const Expr& node : nodes_in_order({&argument, 1})) {
    if (node->kind == Node::Kind::variable && node.get() != x.get()) others.emplace_back(node, 1.0);
  }
  const Evaluator evaluate({substitute(argument, others)}, {x});
  const auto at = [&](const Vector& point) {
    const std::vector<double> values = evaluate({numbers_of(point)});
    return Vector(Eigen::Map<const Vector>(values.data(), argument.length()));
  };
  Square jacobian(argument.length(), x.length());
  for (int i = 0; i < x.length(); ++i) jacobian.col(i) = at(Vector::Unit(x.length(), i));
  return jacobian.colwise() - at(Vector::Zero(x.length()));
}

Square find_axes(const Signal& signal) {
  const int d = signal.dim();
  std::vector<Expr> arguments = bent_arguments(signal);
  if (!arguments.empty() && d <= few_dimensions) arguments.push_back(signal.x);
  Square axes(2 * d + few_dimensions, d);
  Eigen::Index count = 0;
  for (const Expr& argument : arguments) {
    const Square rows = jacobian_of(argument, signal.x);
    for (Eigen::Index row = 0; row < rows.rows() && count < axes.rows(); ++row) {
      const Vector axis = rows.row(row).transpose() / rows.row(row).norm();
      const bool known = ((axes.topRows(count) * axis).array().abs() > 1 - 1e-9).any();
      if (axis.allFinite() && !known) axes.row(count++) = axis;
    }
  }
  return axes.topRows(count);
}

Expr times(const Square& matrix, const Expr& x) {
  if (matrix.rows() == matrix.cols() && matrix.isIdentity(0)) return x;
  const Square transposed = matrix.transpose();
  return matmul(std::make_shared<const Matrix>(
                    Matrix{static_cast<int>(matrix.rows()), x.length(), numbers_of(transposed.reshaped())}),
                x);
}

/// Halfway between even spacing and the values' own quantiles, so that both a sharp edge and the gap between
/// two modes get their share.
Vector knots_among(Vector values, int count) {
  std::sort(values.begin(), values.end());
  const auto at_score = [&](double score) {
    return values[static_cast<Eigen::Index>(std::erfc(-score / std::numbers::sqrt2) / 2 *
                                            static_cast<double>(values.size()))];
  };
  const Vector scores = Vector::LinSpaced(count, -outermost_score, outermost_score);
  return (scores.unaryExpr(at_score) +
          Vector::LinSpaced(count, at_score(-outermost_score), at_score(outermost_score))) /
         2;
}

}  // namespace

Ridges::Ridges(const Signal& signal) : axes(find_axes(signal)) {
  const int d = signal.dim();
  const auto count = static_cast<int>(axes.rows());
  if (count > 0)
    knots = std::clamp(usual_multiquadrics / count, fewest_knots,
                       has_quiet_targets(d) ? most_knots : most_noisy_knots);
  if (count == 1 && has_quiet_targets(d)) knots = lone_knots;
  const int all = multiquadrics();
  scaling = variable("scaling", 2 * (d + count + all));
  const auto standard = [&](const Expr& raw, int first) {
    return (raw - slice(scaling, first, raw.length())) * slice(scaling, first + raw.length(), raw.length());
  };
  std::vector<Expr> parts{1.0, standard(signal.x, 0)};
  const Expr argument = count > 0 ? standard(times(axes, signal.x), 2 * d) : 0.0;
  for (int first = 2 * (d + count); std::ssize(slopes) < knots; first += count) {
    const Expr offset = argument - slice(scaling, first, count);
    parts.push_back(operation(Op::sqrt, {offset * offset + slice(scaling, first + all, count)}));
    slopes.push_back(offset / parts.back());
  }
  values = concat(std::move(parts));
  network = {.inputs = 1 + d,
             .skipped = values.length(),
             .linear_at = 1,
             .widths = {count > 0 && d > 1 ? hidden_units : 1},
             .outputs = 1,
             .square = d};
}

Features Ridges::features() const { return {listing_of(values), network.square}; }

std::vector<double> Ridges::scaling_for(const Points& places, const Gaussian& law) const {
  const Vector centres = axes * law.mean;
  const Vector inverses = (axes * law.root()).rowwise().norm().cwiseInverse();
  const Square along = (places.transpose().cast<double>().rowwise() - law.mean.transpose()) *
                       Square(axes.transpose() * inverses.asDiagonal());
  Square positions(axes.rows(), knots);
  Square widths(axes.rows(), knots);
  for (Eigen::Index axis = 0; axis < axes.rows(); ++axis) {
    const Vector own = knots_among(along.col(axis), knots);
    positions.row(axis) = own;
    for (int k = 0; k < knots; ++k) {
      const int below = std::max(k - 1, 0);
      const int above = std::min(k + 1, knots - 1);
      widths(axis, k) = overlap * (own[above] - own[below]) / (above - below);
    }
  }
  Vector all(scaling.length());
  all << law.mean, law.spread().cwiseInverse(), centres, inverses, positions.reshaped(),
      widths.cwiseAbs2().reshaped();
  return numbers_of(all);
}

Square Ridges::directions(const Record& record) const {
  const int d = network.square;
  const Eigen::Map<const Vector> all(record.numbers.at("scaling").data(), scaling.length());
  const Weights& layer = record.weights.at("layer1");
  const Square along = all.segment(d, d).cwiseInverse().asDiagonal() * axes.transpose() *
                       all.segment(2 * d + axes.rows(), axes.rows()).asDiagonal();
  Square columns(d, layer.rows + multiquadrics());
  columns.leftCols(layer.rows) = Eigen::Map<const Points>(layer.values.data(), layer.rows, layer.columns)
                                     .rightCols(d)
                                     .transpose()
                                     .cast<double>();
  columns.rightCols(multiquadrics()) = along.replicate(1, knots);
  return columns;
}

}  // namespace cuspde::filtering
