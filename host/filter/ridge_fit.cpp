#include "host/filter/ridge_fit.hpp"

#include "host/filter/tuning.hpp"
#include "host/solver/training/samples.hpp"

namespace cuspde::filtering {
namespace {

/// It covers single precision's rounding of the products.
const double least_penalty = knob("RIDGE", 1e-6);
/// The ridges' weights are taken to be of about this size in u, until the samples say otherwise.
const double usual_weight = knob("USUAL", 1);
/// Beyond the samples u falls at least as a Gaussian with this share of their own precision.
const double least_concavity = knob("CONC", 0.05);

Formulas basis_formulas(const Ridges& ridges) {
  const int d = ridges.network.square;
  const Sample sample({d, 1});
  std::vector<Expr> rows{variable("features", 1 + d), sample.gradient / slice(ridges.scaling, d, d),
                         variable("slopes", ridges.network.widths[0])};
  rows.insert(rows.end(), ridges.slopes.begin(), ridges.slopes.end());
  for (Expr& row : rows) row = operation(Op::sqrt, {sample.weight}) * row;
  return {.uniforms = {ridges.scaling}, .outputs = {{"basis", concat(rows)}}};
}

Square symmetric(const Square& matrix) { return (matrix + matrix.transpose()) / 2; }

/// In coordinates eta that make the samples' covariance the identity, the target h is fitted by
///
///   c + S eta + sum over k of theta_k alpha_k s_k,     s_k the slope of ridge k, and alpha_k its direction.
///
/// For given theta, the best S is the symmetric part of cov(h - ridges, eta).
class NormalEquations {
 public:
  NormalEquations(const Gaussian& joint, const Square& directions) {
    const Eigen::Index d = directions.rows();
    const Eigen::Index count = directions.cols();
    const auto block = [&](Eigen::Index row, Eigen::Index column) {
      return Square(joint.covariance.block(row * d, column * d, row < 2 ? d : count, column < 2 ? d : count));
    };
    const Square root = Gaussian{{}, block(0, 0)}.root();
    whiten_ = root.triangularView<Eigen::Lower>().solve(Square::Identity(d, d));
    const Square lift = root.transpose();
    alpha_ = lift * directions;
    cross_ = whiten_ * block(0, 2);
    plain_ = symmetric(whiten_ * block(0, 1) * root);
    const Square angles = alpha_.transpose() * alpha_;
    const Square mixed = alpha_.transpose() * cross_;
    gram_ = angles.cwiseProduct(block(2, 2));
    overlap_ =
        (angles.cwiseProduct(Square(cross_.transpose() * cross_)) + mixed.cwiseProduct(mixed.transpose())) /
        2;
    right_ = alpha_.cwiseProduct(Square(lift * block(1, 2) - plain_ * cross_)).colwise().sum();
    total_ = Square(lift * block(1, 1) * root).trace();
  }

  /// S follows the ridges only by the share `freedom`. Returns the mean squared residual.
  double solve(double penalty, double freedom) {
    Square matrix = gram_ - freedom * overlap_;
    matrix.diagonal().array() += penalty + least_penalty * gram_.diagonal().array();
    theta = solve_positive(matrix, right_);
    form_ = plain_ - freedom * symmetric(Square(alpha_ * theta.asDiagonal()) * cross_.transpose());
    const double ridges = theta.dot((gram_ - freedom * (2 - freedom) * overlap_) * theta);
    return std::max(total_ - plain_.squaredNorm() - 2 * theta.dot(right_) + ridges, 0.0);
  }

  [[nodiscard]] bool concave() const { return largest_eigenvalue(form_) <= -least_concavity; }
  /// S in xi, made concave if it is not.
  [[nodiscard]] Square form() const {
    return whiten_.transpose() * Square(with_eigenvalues_below(form_, -least_concavity) * whiten_);
  }
  [[nodiscard]] double total() const { return total_; }

  Vector theta;

 private:
  Square whiten_;
  Square alpha_;
  /// cov(eta, s).
  Square cross_;
  /// S without the ridges, and with them.
  Square plain_;
  Square form_;
  /// The products of the ridges' gradients, and of their parts that S can stand in for.
  Square gram_;
  Square overlap_;
  Vector right_;
  double total_ = 0;
};

}  // namespace

RidgeFit::RidgeFit(Workbench& bench, const Ridges& ridges, const Features& features)
    : bench_(bench),
      ridges_(ridges),
      network_(bench.arena, features, ridges.network, bench.chunk, true),
      routine_(bench.arena, basis_formulas(ridges), bench.chunk),
      basis_(bench.take(routine_.lowered().outputs[0].rows)),
      products_(bench.arena.take<double>(basis_.rows, basis_.rows)),
      scratch_(bench.arena.take(basis_.rows, basis_.rows)) {}

Gaussian RidgeFit::measure(const Record& record, ConstFloats samples) {
  network_.load(std::array{&record});
  routine_.set_uniforms({&record.numbers, 1});
  bench_.arena.clear(products_);
  bench_.for_chunks(samples.samples, [&](int first) {
    const ConstFloats chunk = samples.slice_samples(first, bench_.chunk);
    network_.forward(chunk, true);
    routine_.evaluate({{"x", chunk},
                       {"sample", chunk},
                       {"features", network_.features()},
                       {"slopes", network_.layers[0].slopes}},
                      {{"basis", basis_}});
    bench_.arena.device().add_products(basis_, products_, scratch_, nullptr);
  });
  const std::vector<double> sums = bench_.arena.download(products_);
  // Row-major and lower is column-major and upper.
  const Eigen::Map<const Square> stored(sums.data(), products_.row_stride, products_.rows);
  const Square means = Square(stored.topRows(products_.rows).selfadjointView<Eigen::Upper>()) / sums[0];
  const int rows = products_.rows - 1;
  const Vector mean = means.col(0).tail(rows);
  return {mean, means.bottomRightCorner(rows, rows) - mean * mean.transpose()};
}

double RidgeFit::apply(Record& record, ConstFloats samples) {
  const int d = ridges_.network.square;
  const int width = ridges_.network.widths[0];
  const Gaussian joint = measure(record, samples);
  const Square directions = ridges_.directions(record);
  NormalEquations equations(joint, directions);
  const double noise = equations.solve(least_penalty, 1) / d / samples.samples;
  double residual = 0;
  for (const double freedom : {1 - knob("FREE", 1e-4), 1 - 1e-3, 0.99, 0.9, 0.0}) {
    residual = equations.solve(least_penalty + noise / (usual_weight * usual_weight), freedom);
    if (equations.concave()) break;
  }
  const Vector& theta = equations.theta;
  const Square form = equations.form();
  const Vector linear = joint.mean.segment(d, d) - form * joint.mean.head(d) -
                        directions * theta.cwiseProduct(joint.mean.tail(theta.size()));

  const double scale = record.number("u_scale");
  Eigen::Map<Eigen::VectorXf> readout(record.weights.at("readout").values.data(),
                                      width + ridges_.network.skipped);
  const float level = readout[width];
  readout << (theta.head(width) / scale).cast<float>(), level, (linear / scale).cast<float>(),
      (theta.tail(ridges_.polynomial_count()) / scale).cast<float>();
  Eigen::Map<Points>(record.weights.at("square").values.data(), d, d) =
      (symmetric(form) / scale).cast<float>();
  return readout.allFinite() ? std::sqrt(residual / equations.total())
                             : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace cuspde::filtering
