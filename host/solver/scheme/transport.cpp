#include "host/solver/scheme/transport.hpp"

#include <algorithm>

namespace cuspde {

Expr transported(const Model& model, const Expr& t, const Expr& x, const Expr& dB) {
  if (!model.transport) return x;
  const Expr& field = model.transport->field;
  const auto slope = [&](const Expr& at) {
    return substitute(field, {{model.t, t}, {model.x, at}, {model.dB, dB}});
  };
  const Expr k1 = slope(x);
  if (!depends_on(field, model.x)) return x + k1;
  const Expr k2 = slope(x + 0.5 * k1);
  const Expr k3 = slope(x + 0.5 * k2);
  const Expr k4 = slope(x + k3);
  return x + 1.0 / 6 * (k1 + k4 + 2.0 * (k2 + k3));
}

std::vector<double> increment_between(const NoisePath& noise, double one, double other) {
  std::vector<double> later = noise.at(std::max(one, other));
  std::ranges::transform(later, noise.at(std::min(one, other)), later.begin(), std::minus{});
  return later;
}

}  // namespace cuspde
