#include "host/solver/simulation/tally.hpp"

namespace cuspde {

void Tally::operator+=(const Tally& other) {
  for (Series Tally::* series :
       {&Tally::u, &Tally::error, &Tally::fit, &Tally::substeps, &Tally::steps, &Tally::in_time,
        &Tally::rules, &Tally::gap, &Tally::first, &Tally::second, &Tally::product, &Tally::usual_product}) {
    this->*series += other.*series;
  }
  for (std::size_t n = 0; n < curvature.size(); ++n) curvature.at(n) += other.curvature.at(n);
}

double Tally::remainder(double horizon) const {
  if (product.count < 2) return 0;
  // Taylor's second-order terms, with E int |dz|^2 dt = V, and E du^2 at most V plus the error's square.
  const double z_error = std::max(product.mean() - first.mean() * second.mean(), 0.0);
  const double u_error = std::max(product.mean(), z_error);
  // A stop feels only the error that comes after it, whose square is a third of the whole in the mean.
  const double stopping = 0.5 * curvature[3].mean() * std::max(usual_product.mean(), 0.0) / 3;
  return 0.5 * std::abs(curvature[0].mean()) * u_error + 0.5 * curvature[1].mean() / horizon * z_error +
         curvature[2].mean() * std::sqrt(z_error * u_error / horizon) + stopping;
}

}  // namespace cuspde
