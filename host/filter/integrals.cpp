#include "host/filter/integrals.hpp"

#include <numbers>

#include "host/solver/host_random.hpp"

namespace cuspde::filtering {
namespace {

/// The spread among this many blocks of samples gives the standard error.
constexpr int blocks = 8;
/// Richtmyer's sequence takes the fractional parts of multiples of their roots. Further coordinates gain
/// nothing from it, and are random.
constexpr std::array primes{2.0, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0, 19.0};

/// Up to here the nodes cover the law like a grid.
constexpr int dense_dim = 2;

/// A node may weigh this many times the usual, and so many of the cloud's points may stand in for heavier
/// ones.
constexpr double heaviest_node = 12;
constexpr double most_strays = 0.05;

/// The moves are allowed this many times what independent samples would need.
constexpr double patience = 8;
/// A coordinate that still has this correlation with its start has not crossed between its modes.
constexpr double stuck_correlation = 0.5;

Points stacked(const Points& points, const Points& jets) {
  Points both(2 * points.rows(), points.cols());
  both << points, jets.bottomRows(points.rows());
  return both;
}

/// The weighted means of each block of samples, as columns.
Square block_means(const Points& both, const Vector& weights) {
  const Eigen::Index size = both.cols() / blocks;
  Square means = Square::Zero(both.rows(), blocks);
  for (int block = 0; block < blocks; ++block) {
    const Eigen::ArrayXd shares =
        weights.size() > 0 ? Vector(weights.segment(block * size, size)) : Vector::Ones(size);
    for (Eigen::Index row = 0; row < both.rows(); ++row) {
      const Eigen::ArrayXd values = both.row(row).segment(block * size, size).transpose().cast<double>();
      means(row, block) = (shares > 0).select(shares * values, 0).sum() / shares.sum();
    }
  }
  return means;
}

/// From the joint moments of x and u', with the regression of the first on the second.
Estimate controlled(const Gaussian& joint, const Square& means) {
  const Eigen::Index d = joint.mean.size() / 2;
  const Square cross = joint.covariance.bottomLeftCorner(d, d);
  const Square gain = -solve_positive(joint.covariance.bottomRightCorner(d, d), cross).transpose();
  const Square change = gain * (cross + Square::Identity(d, d));
  Estimate estimate{{joint.mean.head(d) + gain * joint.mean.tail(d),
                     joint.covariance.topLeftCorner(d, d) + (change + change.transpose()) / 2}};
  Square apart = means.topRows(d) + gain * means.bottomRows(d);
  apart.colwise() -= Vector(apart.rowwise().mean());
  const Vector variances = apart.rowwise().squaredNorm() / (blocks * (blocks - 1));
  estimate.error = std::sqrt(variances.cwiseQuotient(estimate.moments.covariance.diagonal()).mean());
  return estimate;
}

double largest_correlation(const Points& first, const Points& last) {
  double largest = 0;
  for (Eigen::Index row = 0; row < first.rows(); ++row) {
    const Eigen::ArrayXf a = first.row(row).array() - first.row(row).mean();
    const Eigen::ArrayXf b = last.row(row).array() - last.row(row).mean();
    largest =
        std::max<double>(largest, (a * b).sum() / std::sqrt(a.square().sum()) / std::sqrt(b.square().sum()));
  }
  return largest;
}

}  // namespace

Gaussian stein_moments(const Points& points, const Points& jets) {
  const Points both = stacked(points, jets);
  const Vector usable = jets.array().isFinite().colwise().all().transpose().cast<double>();
  return controlled(moments_of(both, usable), Square::Zero(both.rows(), blocks)).moments;
}

Quadrature::Quadrature(int dim, const Sizes& sizes)
    : sizes_(sizes), wide_(1 + 1.5 / std::sqrt(dim * std::min(dim, 4))), nodes_(dim, sizes.nodes()) {
  HostRandom random({});
  for (int node = 0; node < sizes.nodes(); ++node) {
    const int term = node / 2 + 1;
    const auto uniform = [&](int index) {
      return index < std::ssize(primes) ? std::fmod(term * std::sqrt(primes.at(index)), 1.0)
                                        : random.uniform();
    };
    Vector normal(dim + 1);
    for (int i = 0; i < dim; i += 2) {
      const double radius = std::sqrt(-2 * std::log(uniform(i)));
      const double angle = 2 * std::numbers::pi * uniform(i + 1);
      normal.segment(i, 2) << radius * std::cos(angle), radius * std::sin(angle);
    }
    nodes_.col(node) = ((node % 2 == 0 ? 1 : -wide_) * normal.head(dim)).cast<float>();
  }
  log_densities_ = log_proposal(nodes_);
}

Eigen::ArrayXd Quadrature::log_proposal(const Points& standard) const {
  const auto dim = static_cast<double>(standard.rows());
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(standard.cols());
  for (const auto row : standard.rowwise()) squares += row.transpose().cast<double>().array().square();
  const Eigen::ArrayXd wide = -squares / (2 * wide_ * wide_) - dim * std::log(wide_);
  return wide + (0.5 + 0.5 * (-squares / 2 - wide).exp()).log() - dim * std::log(2 * std::numbers::pi) / 2;
}

std::optional<Quadrature::Result> Quadrature::integrate(LogDensity& density, Cloud& cloud,
                                                        const Points& cloud_jets,
                                                        const Gaussian& guess) const {
  const auto heights = [](const Points& jets) {
    return Eigen::ArrayXd(jets.row(0).transpose().cast<double>());
  };
  const Square root = guess.root();
  const Eigen::VectorXf mean = guess.mean.cast<float>();
  const Points whiten = inverse_of_lower(root).cast<float>();
  const Eigen::ArrayXd ratios =
      heights(cloud_jets) - log_proposal(whiten * Points(cloud.points.colwise() - mean));
  const double ceiling = quantile(ratios, 0.5) + std::log(heaviest_node);
  std::vector<Eigen::Index> strays;
  for (Eigen::Index sample = 0; sample < ratios.size(); ++sample) {
    if (ratios[sample] > ceiling && std::isfinite(ratios[sample])) strays.push_back(sample);
  }
  const double stray_share = static_cast<double>(strays.size()) / sizes_.cloud;
  if (stray_share > most_strays) return std::nullopt;

  const Points nodes = Points(Points(root.cast<float>()) * nodes_).colwise() + mean;
  const Points node_jets = density.jets(nodes);
  const Eigen::ArrayXd logarithms = heights(node_jets) - log_densities_;
  const Weighting weighting(
      (logarithms <= ceiling).select(logarithms, -std::numeric_limits<double>::infinity()));
  if (8 * weighting.effective < sizes_.places) return std::nullopt;

  const auto count = nodes.cols() + std::ssize(strays);
  Points points(nodes.rows(), count);
  Points jets(node_jets.rows(), count);
  Vector weights = Vector::Constant(count, 1.0 / sizes_.cloud);
  points.leftCols(nodes.cols()) = nodes;
  jets.leftCols(nodes.cols()) = node_jets;
  weights.head(nodes.cols()) = (1 - stray_share) / weighting.weights.sum() * weighting.weights;
  for (Eigen::Index n = 0; n < std::ssize(strays); ++n) {
    points.col(nodes.cols() + n) = cloud.points.col(strays[n]);
    jets.col(nodes.cols() + n) = cloud_jets.col(strays[n]);
  }
  const Points both = stacked(points, jets);
  Estimate estimate =
      controlled(moments_of(both, weights), block_means(both.leftCols(nodes.cols()), weighting.weights));
  // Uneven weights may still give a small error, and in few dimensions the blocks overstate it.
  const double allowed = nodes.rows() <= dense_dim ? sizes_.alarming() : sizes_.tolerance / 2;
  const bool serves = weighting.effective >= sizes_.places || estimate.error <= allowed;
  if (!serves || !std::isfinite(estimate.error)) return std::nullopt;
  cloud.points = resampled(points, weights, sizes_.cloud, HostRandom(cloud.dice.next()).uniform());
  return Result{std::move(estimate),
                weighting.log_mean + root.diagonal().array().log().sum() - std::log1p(-stray_share)};
}

Estimate chain_estimate(Chains& chains, Cloud& cloud, const Sizes& sizes) {
  const Points start = cloud.points;
  const Eigen::Index rows = 2 * start.rows();
  const double most_moves = patience * std::max(2.0, 1 / (sizes.tolerance * sizes.tolerance * sizes.cloud));
  Gaussian joint{Vector::Zero(rows), Square::Zero(rows, rows)};
  Square means = Square::Zero(rows, blocks);
  for (int moves = 1;; ++moves) {
    const Points jets = chains.move(cloud);
    const Points both = stacked(cloud.points, jets);
    const Gaussian latest = moments_of(both);
    const double share = 1.0 / moves;
    const Vector shift = latest.mean - joint.mean;
    joint.covariance +=
        share * (latest.covariance - joint.covariance + (1 - share) * shift * shift.transpose());
    joint.mean += share * shift;
    means += share * (block_means(both, {}) - means);

    Estimate estimate = controlled(joint, means);
    if (const double correlation = largest_correlation(start, cloud.points); correlation > stuck_correlation)
      estimate.error = std::max(estimate.error, correlation);
    if (estimate.error <= sizes.tolerance || moves >= most_moves) return estimate;
  }
}

}  // namespace cuspde::filtering
