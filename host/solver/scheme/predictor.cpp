#include "host/solver/scheme/predictor.hpp"

#include <functional>
#include <utility>
#include <vector>

#include "host/formula/derivative.hpp"
#include "host/solver/scheme/kick.hpp"

namespace cuspde {
namespace {

/// Component j is the sum over m of d g_j / d u_m . weigh(g_m), where g_j is row j of g.
Expr second_order_field(const Model& model, const std::function<Expr(const Expr&)>& weigh) {
  std::vector<Expr> rows;
  rows.reserve(model.noise.size());
  for (const Expr& term : model.noise)
    rows.push_back(substitute(gradient(term, model.dB), {{model.dB, 0.0}}));
  std::vector<Expr> field;
  for (const Expr& term : model.noise) {
    // The noise term is linear in dB, so its derivative by u can take any vector in dB's place.
    const Expr by_u = gradient(term, model.u);
    Expr total = 0.0;
    for (int m = 0; m < model.u.length(); ++m)
      total = total + substitute(slice(by_u, m), {{model.dB, weigh(rows[m])}});
    field.push_back(total);
  }
  return concat(field);
}

}  // namespace

NoiseFlow::NoiseFlow(const Model& model, Predictor predictor, Expr t, Expr x)
    : predictor_(predictor),
      u_(model.u),
      kick_(variable("kick", kick_length(model.dB.length()))),
      place_{{model.t, std::move(t)}, {model.x, std::move(x)}} {
  const int l = model.dB.length();
  euler_field_ = substitute(concat(model.noise), {{model.dB, slice(kick_, 1, l)}});
  if (predictor == Predictor::euler) return;
  if (!model.stratonovich)
    ito_field_ = -0.5 * slice(kick_, 0) * second_order_field(model, [](const Expr& row) { return row; });
  noise_field_ = euler_field_;
  if (kick_.length() == 1 + l) return;
  // The log-ODE method adds the sum over a and b of area[a][b] (d g_b / d u) g_a.
  noise_field_ = noise_field_ + second_order_field(model, [&](const Expr& row) {
                   Expr weights = 0.0;
                   for (int a = 0; a < l; ++a)
                     weights = weights + slice(row, a) * slice(kick_, 1 + l + a * l, l);
                   return weights;
                 });
}

Expr NoiseFlow::integrate(const Expr& field, const Expr& u, const Expr& kick) const {
  const auto slope = [&](const Expr& at) {
    Substitution values = place_;
    values.insert(values.end(), {{u_, at}, {kick_, kick}});
    return substitute(field, values);
  };
  if (predictor_ == Predictor::euler || !depends_on(field, u_)) return u + slope(u);
  const Expr k1 = slope(u);
  const Expr k2 = slope(u + 0.5 * k1);
  const Expr k3 = slope(u + 0.5 * k2);
  const Expr k4 = slope(u + k3);
  return u + 1.0 / 6 * (k1 + k4 + 2.0 * (k2 + k3));
}

Expr NoiseFlow::before_corrector(const Expr& u, const Expr& kick) const {
  if (predictor_ == Predictor::euler) return integrate(euler_field_, u, kick);
  return integrate(ito_field_, integrate(noise_field_, u, kick), kick);
}

Expr NoiseFlow::after_corrector(const Expr& u, const Expr& kick) const {
  if (predictor_ == Predictor::euler) return u;
  return integrate(noise_field_, integrate(ito_field_, u, kick), kick);
}

}  // namespace cuspde
