#include "host/filter/ridges.hpp"

#include <unordered_set>

#include "host/filter/tuning.hpp"
#include "host/formula/derivative.hpp"
#include "host/formula/linearity.hpp"
#include "host/formula/listing.hpp"
#include "host/solver/training/feature_design.hpp"

namespace cuspde::filtering {
namespace {

/// The fit's cost grows with the square of the polynomials, so many axes get a lower degree.
constexpr int usual_polynomials = 400;
constexpr int lowest_degree = 4;
const int highest_degree = knob("DEG", 10);
/// Up to here every coordinate is an axis too.
constexpr int few_dimensions = 8;
const int hidden_units = knob("WIDTH", 48);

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

}  // namespace

Ridges::Ridges(const Signal& signal) : axes(find_axes(signal)) {
  const int d = signal.dim();
  const auto count = static_cast<int>(axes.rows());
  scaling = variable("scaling", 2 * (d + count));
  const auto standard = [&](const Expr& raw, int first) {
    return (raw - slice(scaling, first, raw.length())) * slice(scaling, first + raw.length(), raw.length());
  };
  values = concat({1.0, standard(signal.x, 0)});
  if (count > 0) {
    degree = std::clamp(usual_polynomials / count, lowest_degree, highest_degree);
    const Expr argument = variable("argument", count);
    const Substitution along{{argument, standard(times(axes, signal.x), 2 * d)}};
    const std::vector<Expr> terms = polynomials(argument, degree);
    std::vector<Expr> derivatives;
    derivatives.reserve(terms.size());
    for (const Expr& term : terms) derivatives.push_back(gradient(sum(term), argument));
    values = concat({values, substitute(concat(terms), along)});
    slopes = {substitute(concat(derivatives), along)};
  }
  network = {.inputs = 1 + d,
             .skipped = values.length(),
             .linear_at = 1,
             .widths = {count > 0 ? hidden_units : 1},
             .outputs = 1,
             .square = d};
}

Features Ridges::features() const { return {listing_of(values), network.square}; }

std::vector<double> Ridges::scaling_for(const Gaussian& law) const {
  Vector all(scaling.length());
  all << law.mean, law.spread().cwiseInverse(), axes * law.mean,
      (axes * law.root()).rowwise().norm().cwiseInverse();
  return numbers_of(all);
}

Square Ridges::directions(const Record& record) const {
  const int d = network.square;
  const Eigen::Map<const Vector> all(record.numbers.at("scaling").data(), scaling.length());
  const Weights& layer = record.weights.at("layer1");
  const Square along =
      all.segment(d, d).cwiseInverse().asDiagonal() * axes.transpose() * all.tail(axes.rows()).asDiagonal();
  Square columns(d, layer.rows + polynomial_count());
  columns.leftCols(layer.rows) = Eigen::Map<const Points>(layer.values.data(), layer.rows, layer.columns)
                                     .rightCols(d)
                                     .transpose()
                                     .cast<double>();
  columns.rightCols(polynomial_count()) = along.replicate(1, degree);
  return columns;
}

}  // namespace cuspde::filtering
