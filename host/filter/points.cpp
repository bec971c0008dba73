#include "host/filter/points.hpp"

#include <limits>

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

namespace cuspde::filtering {
namespace {

/// Its buffers stay in a core's second-level cache.
constexpr int smallest_chunk = 256;

/// The smallest share of the diagonal that makes the matrix definite is added to it.
Eigen::LLT<Square> factorised(const Square& matrix) {
  Eigen::LLT<Square> factor;
  for (int exponent = -12; exponent <= 0; exponent += 2) {
    Square padded = matrix;
    padded.diagonal().array() += std::pow(10.0, exponent) * matrix.diagonal().array() + 1e-60;
    if (factor.compute(padded).info() == Eigen::Success) break;
  }
  return factor;
}

}  // namespace

Square Gaussian::root() const { return factorised(covariance).matrixL(); }

double quantile(Eigen::ArrayXd values, double level) {
  const auto end =
      std::remove_if(values.begin(), values.end(), [](double value) { return !std::isfinite(value); });
  if (end == values.begin()) return std::numeric_limits<double>::quiet_NaN();
  const auto place =
      values.begin() + static_cast<Eigen::Index>(level * static_cast<double>(end - values.begin() - 1));
  std::nth_element(values.begin(), place, end);
  return *place;
}

Square solve_positive(const Square& matrix, const Square& right) { return factorised(matrix).solve(right); }

Square inverse_of_lower(const Square& matrix) {
  return matrix.triangularView<Eigen::Lower>().solve(Square::Identity(matrix.rows(), matrix.rows()));
}

double largest_eigenvalue(const Square& matrix) {
  return Eigen::SelfAdjointEigenSolver<Square>(matrix, Eigen::EigenvaluesOnly).eigenvalues().maxCoeff();
}

Square with_eigenvalues_below(const Square& matrix, double ceiling) {
  const Eigen::SelfAdjointEigenSolver<Square> solver(matrix);
  const Square scaled = solver.eigenvectors() * solver.eigenvalues().cwiseMin(ceiling).asDiagonal();
  return scaled * solver.eigenvectors().transpose();
}

Gaussian moments_of(const Points& points, const Vector& weights) {
  const Vector shares = weights.size() > 0
                            ? Vector(weights / weights.sum())
                            : Vector::Constant(points.cols(), 1.0 / static_cast<double>(points.cols()));
  Square centred = points.cast<double>().transpose();
  // A sample without weight may hold anything.
  if (!centred.allFinite()) centred = (shares.array() > 0).replicate(1, points.rows()).select(centred, 0);
  Gaussian law{centred.transpose() * shares, Square::Zero(points.rows(), points.rows())};
  centred = shares.cwiseSqrt().asDiagonal() * (centred.rowwise() - law.mean.transpose());
  law.covariance.selfadjointView<Eigen::Lower>().rankUpdate(centred.transpose());
  law.covariance = Square(law.covariance.selfadjointView<Eigen::Lower>());
  return law;
}

Weighting::Weighting(const Vector& logarithms) {
  constexpr double none = -std::numeric_limits<double>::infinity();
  const Eigen::ArrayXd usable = logarithms.array().isFinite().select(logarithms, none);
  const double largest = usable.maxCoeff();
  weights = (usable > largest - 80).select((usable - largest).exp(), 0);
  log_mean = largest + std::log(weights.mean());
  effective = largest > none ? weights.sum() * weights.sum() / weights.squaredNorm() : 0;
}

Points resampled(const Points& points, const Vector& weights, int count, double offset) {
  const double spacing = weights.sum() / count;
  std::vector<Eigen::Index> chosen;
  double reached = -offset * spacing;
  for (Eigen::Index sample = 0; sample < weights.size(); ++sample) {
    reached += weights[sample];
    while (reached > 0) {
      chosen.push_back(sample);
      reached -= spacing;
    }
  }
  chosen.resize(count, chosen.back());
  return points(Eigen::all, chosen);
}

Workbench::Workbench(Device& device, int places, Poll on_chunk)
    : arena(device, 1),
      chunk(std::min(places, smallest_chunk * arena.chunk_batches())),
      schedule(arena.take_schedules()),
      poll(std::move(on_chunk)) {}

void Workbench::for_chunks(Eigen::Index samples, const std::function<void(int)>& work) const {
  for (int first = 0; first < samples; first += chunk) work(first);
  poll();
}

void Workbench::put(const Floats& view, const Points& points, int first) const {
  std::vector<float> values(Arena::elements(view));
  const auto count = std::min<Eigen::Index>(view.samples, points.cols() - first);
  for (int row = 0; row < view.rows; ++row) {
    float* target = Arena::mirror(view, values).row(0, row);
    std::copy_n(&points(row, first), count, target);
    std::fill(target + count, target + view.samples, target[count - 1]);
  }
  arena.upload(view, values);
}

void Workbench::get(const Floats& view, Points& points, int first) const {
  std::vector<float> values = arena.download(view);
  const auto count = std::min<Eigen::Index>(view.samples, points.cols() - first);
  for (int row = 0; row < view.rows; ++row)
    std::copy_n(Arena::mirror(view, values).row(0, row), count, &points(row, first));
}

void Workbench::draw_from(const RandomStream& stream) const {
  const Schedule fresh{.random = stream};
  arena.upload(schedule, {&fresh, 1});
}

}  // namespace cuspde::filtering
