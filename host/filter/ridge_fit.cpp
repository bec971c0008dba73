#include "host/filter/ridge_fit.hpp"

#include "host/solver/training/samples.hpp"

namespace cuspde::filtering {
namespace {

/// It covers single precision's rounding of the products.
constexpr double least_penalty = 1e-6;
/// Hidden units are much alike, and large weights that cancel on the samples would not beyond them.
constexpr double hidden_penalty = 1e-4;
/// The ridges' weights are taken to be of about this size in u, until the samples say otherwise. Larger
/// ones follow the noise where samples are few, and raise false modes there.
constexpr double usual_weight = 0.15;
/// Beyond the samples u falls at least as a Gaussian with this share of their own precision.
constexpr double least_concavity = 0.05;

/// Values that are this much noisier than the gradients change nothing but the constant.
constexpr double most_value_noise = 1e6;

/// Row 0 is the constant.
Expr weighted(const Sample& sample, std::vector<Expr> rows) {
  for (Expr& row : rows) row = operation(Op::sqrt, {sample.weight}) * row;
  return concat(std::move(rows));
}

Formulas slope_formulas(const Ridges& ridges, const Network& network) {
  const int d = ridges.network.square;
  const int width = ridges.network.widths[0];
  const Sample sample({d, 1});
  std::vector<Expr> rows{slice(variable("top", network.top.rows), width, 1 + d),
                         sample.gradient / slice(ridges.scaling, d, d), variable("slopes", width)};
  rows.insert(rows.end(), ridges.slopes.begin(), ridges.slopes.end());
  return {.uniforms = {ridges.scaling}, .outputs = {{"basis", weighted(sample, rows)}}};
}

Formulas value_formulas(const Ridges& ridges, const Network& network) {
  const int d = ridges.network.square;
  const int width = ridges.network.widths[0];
  const Sample sample({d, 1});
  const Expr offset = variable("u_offset");
  const Expr scale = variable("u_scale");
  const Expr top = variable("top", network.top.rows);
  std::vector<Expr> rows{slice(top, width, 1 + d), slice(top, 0, width)};
  if (ridges.multiquadrics() > 0) rows.push_back(slice(top, width + 1 + d, ridges.multiquadrics()));
  rows.push_back(sample.target - offset - scale * network.value());
  return {.uniforms = {offset, scale}, .outputs = {{"basis", weighted(sample, rows)}}};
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
    whiten_ = inverse_of_lower(root);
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
  double solve(const Vector& penalties, double freedom) {
    Square matrix = gram_ - freedom * overlap_;
    matrix.diagonal() += penalties + least_penalty * gram_.diagonal();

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

RidgeFit::Survey::Survey(Workbench& bench, const Formulas& formulas)
    : routine(bench.arena, formulas, bench.chunk),
      basis(bench.take(routine.lowered().outputs[0].rows)),
      products(bench.arena.take<double>(basis.rows, basis.rows)),
      scratch(bench.arena.take(basis.rows, basis.rows)) {}

RidgeFit::RidgeFit(Workbench& bench, const Ridges& ridges, const Features& features)
    : bench_(bench),
      ridges_(ridges),
      network_(bench.arena, features, ridges.network, bench.chunk, true),
      slopes_(bench, slope_formulas(ridges, network_)),
      values_(bench, value_formulas(ridges, network_)) {}

Gaussian RidgeFit::measure(Survey& survey, const Record& record, ConstFloats samples) {
  network_.load(std::array{&record});
  survey.routine.set_uniforms({&record.numbers, 1});
  const Doubles& products = survey.products;
  bench_.arena.clear(products);
  bench_.for_chunks(samples.samples, [&](int first) {
    const ConstFloats chunk = samples.slice_samples(first, bench_.chunk);
    network_.forward(chunk, true);
    survey.routine.evaluate({{"x", chunk},
                             {"sample", chunk},
                             {"top", network_.top},
                             {"slopes", network_.layers[0].slopes},
                             {"output", network_.output},
                             {"squared", network_.squared}},
                            {{"basis", survey.basis}});
    bench_.arena.device().add_products(survey.basis, products, survey.scratch, nullptr);
  });
  const std::vector<double> sums = bench_.arena.download(products);
  // Row-major and lower is column-major and upper.
  const Eigen::Map<const Square> stored(sums.data(), products.row_stride, products.rows);
  const Square means = Square(stored.topRows(products.rows).selfadjointView<Eigen::Upper>()) / sums[0];
  const int rows = products.rows - 1;
  const Vector mean = means.col(0).tail(rows);
  return {mean, means.bottomRightCorner(rows, rows) - mean * mean.transpose()};
}

void RidgeFit::add_weights(Record& record, const Vector& weights) const {
  const int d = ridges_.network.square;
  const int width = ridges_.network.widths[0];
  const int count = ridges_.multiquadrics();
  const Eigen::VectorXf scaled = (weights / record.number("u_scale")).cast<float>();
  Eigen::Map<Eigen::VectorXf> readout(record.weights.at("readout").values.data(), width + 1 + d + count);
  readout.head(width) += scaled.segment(d, width);
  readout.segment(width + 1, d) += scaled.head(d);
  readout.tail(count) += scaled.tail(count);
}

double RidgeFit::apply(Record& record, ConstFloats samples) {
  const int d = ridges_.network.square;
  const int width = ridges_.network.widths[0];
  const double scale = record.number("u_scale");
  const Gaussian joint = measure(slopes_, record, samples);
  const Square directions = ridges_.directions(record);
  const Eigen::Index count = directions.cols();
  NormalEquations equations(joint, directions);
  Vector penalties = Vector::Constant(count, least_penalty);
  penalties.head(width).array() += hidden_penalty;
  const double noise = equations.solve(penalties, 1) / d / samples.samples;
  penalties.array() += noise / (usual_weight * usual_weight);
  double residual = 0;
  for (const double freedom : {1 - 1e-6, 1 - 1e-5, 1 - 1e-4, 1 - 1e-3, 0.99, 0.9, 0.0}) {
    residual = equations.solve(penalties, freedom);
    if (equations.concave()) break;
  }
  const Square form = equations.form();
  Vector weights(d + count);
  weights << joint.mean.segment(d, d) - form * joint.mean.head(d) -
                 directions * equations.theta.cwiseProduct(joint.mean.tail(count)),
      equations.theta;
  std::vector<float>& readout = record.weights.at("readout").values;
  std::ranges::fill(readout, 0);

  add_weights(record, weights);
  Eigen::Map<Points>(record.weights.at("square").values.data(), d, d) =
      (symmetric(form) / scale).cast<float>();

  // A change of the weights costs the mean square of the gradient that it adds. The slope of xi is 1.
  const Gaussian values = measure(values_, record, samples);
  Square all_directions(d, d + count);
  all_directions << Square::Identity(d, d), directions;
  Vector slopes(d + count);
  slopes << Vector::Ones(d), joint.mean.tail(count);
  Square cost = slopes * slopes.transpose();
  cost.bottomRightCorner(count, count) += joint.covariance.bottomRightCorner(count, count);
  cost.array() *=
      Square(all_directions.transpose() * Square(joint.covariance.topLeftCorner(d, d) * all_directions))
          .array();
  cost.diagonal() *= 1 + least_penalty;
  cost.diagonal().tail(count) += penalties;
  const Eigen::Index last = d + count;
  const Square products = values.covariance.topLeftCorner(last, last);
  const Vector pull = values.covariance.col(last).head(last);
  weights = solve_positive(products + cost, pull);
  // Each kind of target counts in inverse proportion to its noise, which is what that fit leaves of the
  // values.
  const double value_noise = values.covariance(last, last) - weights.dot(2 * pull - products * weights);
  // Values that count for more would bend u at the edge of the samples. Without hidden units, which swing
  // beyond it, they may count as the gradient times the width of a mode, and so weigh distant modes well.
  const double least_value_noise = width > 1 ? 1 : std::min(d / equations.total(), 1.0);
  const double ratio = std::clamp(value_noise / (residual / d + 1e-30), least_value_noise, most_value_noise);
  weights = solve_positive(products + ratio * cost, pull);
  add_weights(record, weights);
  readout[width] = static_cast<float>((values.mean[last] - weights.dot(values.mean.head(last))) / scale);
  record.numbers["loss"] = {values.covariance(last, last)};
  return weights.allFinite() ? std::sqrt(residual / equations.total())
                             : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace cuspde::filtering
