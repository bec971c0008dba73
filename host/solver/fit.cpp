#include "host/solver/fit.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

namespace cuspde {
namespace {

/// James and Stein's shrinkage, for coefficients of orthonormal functions that each carry this much noise.
void shrink(Eigen::Ref<Eigen::VectorXd> coefficients, double noise) {
  const double explained = coefficients.squaredNorm();
  const double by_chance = noise * static_cast<double>(coefficients.size());
  coefficients *= explained > by_chance ? 1 - by_chance / explained : 0;
}

using Factor = Eigen::LLT<Eigen::MatrixXd, Eigen::Upper>;

/// A ridge covers float32's rounding of the products. The constant goes without.
Factor factorise(const Eigen::MatrixXd& products, int samples) {
  const auto with_ridge = [&](double ridge) {
    Eigen::MatrixXd gram = products;
    auto diagonal = gram.diagonal().tail(gram.rows() - 1).array();
    diagonal += ridge * (diagonal + 1e-3);
    return Factor(gram);
  };
  // Few samples do not average the rounding out. Each back end would then fit its own, and they would
  // disagree.
  double ridge = 1e-7 * std::pow(std::max(4096.0 / samples, 1.0), 2.5);
  // A ridge that only just makes the matrix definite leaves it singular, so half of it must suffice.
  while (ridge < 1e-3 && with_ridge(ridge / 2).info() != Eigen::Success) ridge *= 4;
  return with_ridge(ridge);
}

}  // namespace

std::vector<Fit> fit_last_layer(const Design& design, const FitSums& sums) {
  const int basis = design.basis();
  const int units = design.network.width;
  const int size = basis + design.components;
  // Row-major and lower is column-major and upper.
  const Eigen::Map<const Eigen::MatrixXd> products(sums.products.data(), size, size);
  const int samples = sums.samples.all();
  const Factor factor = factorise(products.topLeftCorner(basis, basis), samples);

  std::vector<Fit> fits;
  for (int j = 0; j < design.components; ++j) {
    const double total = sums.rows(FitRow::residual, j).mean_square;
    // A sample with one increment adds nothing to the noise's row, and has twice the noise.
    const double noise = sums.rows(FitRow::noise, j).mean_square * samples / sums.samples.doubles;
    Fit fit{.correction = std::vector<double>(basis),
            .noise = noise,
            .mean_noise = noise * (samples + sums.samples.singles) / samples};
    Eigen::Map<Eigen::VectorXd> correction(fit.correction.data(), basis);
    correction[0] = products(0, basis + j);
    double left = total - correction[0] * correction[0];
    if (!design.paper && factor.info() == Eigen::Success) {
      Eigen::VectorXd orthogonal = factor.matrixL().solve(products.col(basis + j).head(basis));
      left = std::max(total - orthogonal.squaredNorm(), 0.0) * samples / std::max(samples - basis, 1);
      const double uncertainty = left / std::min(samples, design.pool);
      shrink(orthogonal.segment(1, units), uncertainty);
      shrink(orthogonal.tail(basis - 1 - units), uncertainty);
      fit.change = orthogonal.tail(basis - 1).squaredNorm();
      correction = factor.matrixU().solve(orthogonal);
    }
    fit.misfit = std::max(left - fit.mean_noise, 0.0);
    // Products of normal noises would give 2; these have heavier tails.
    fit.misfit_doubt = 4 * fit.mean_noise / std::sqrt(sums.samples.doubles);
    fits.push_back(std::move(fit));
  }
  return fits;
}

}  // namespace cuspde
