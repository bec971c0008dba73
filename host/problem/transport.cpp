#include "host/problem/transport.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ranges>

#include <Eigen/QR>

#include <cuspde/limits.hpp>

#include "host/formula/derivative.hpp"
#include "host/formula/linearity.hpp"
#include "host/formula/listing.hpp"
#include "host/problem/sigma.hpp"

namespace cuspde::language {
namespace {

/// A noise that exactly uses up the diffusion may pass it by this share in floating point.
constexpr double rounding = 1e-5;

const char* const ill_posed_hint =
    "In Ito's sense sigma sigma' - b b' must have no negative direction, where b is the gradient's factor in "
    "the "
    "noise. Raise the diffusion, or set calculus = \"stratonovich\" if that is meant.";

std::vector<Expr> slopes_of(const Model& model) {
  std::vector<Expr> slopes = model.z;
  slopes.insert(slopes.end(), model.gradient.begin(), model.gradient.end());
  return slopes;
}

/// The factors of z and of the gradient in the noise, each of length d and linear in dB.
struct Slopes {
  Expr by_z;
  Expr by_gradient;
};

Slopes shared_slopes(const Entry& entry, const Model& model) {
  const int d = model.x.length();
  const Expr any = variable("slope", d);
  Substitution as_one;
  for (const Expr& slope : slopes_of(model)) as_one.emplace_back(slope, any);
  std::vector<Slopes> all;
  for (std::size_t j = 0; j < model.noise.size(); ++j) {
    const Expr& term = model.noise[j];
    const Slopes& own = all.emplace_back(broadcast(gradient(term, model.z[j]), d),
                                         broadcast(gradient(term, model.gradient[j]), d));
    const Expr both = concat({own.by_z, own.by_gradient});
    if (dependence(substitute(term, as_one), any) == Dependence::nonlinear || depends_on(both, model.u)) {
      entry.refuse("noise that is nonlinear in z or the gradient, or multiplies them by u, is not supported",
                   "Their factors may use t and x, as in \"dot(sin(x), gradient)*dB\".");
    }
    const bool crosses = std::ranges::any_of(slopes_of(model), [&](const Expr& slope) {
      return slope.get() != model.z[j].get() && slope.get() != model.gradient[j].get() &&
             depends_on(term, slope);
    });
    if (crosses || listing_of(both) != listing_of(concat({all[0].by_z, all[0].by_gradient}))) {
      entry.refuse("a system's transport noise is supported only if it carries all components alike",
                   "Give each formula the same term, in its own component's z or gradient.");
    }
  }
  return all[0];
}

/// The shortest c with sigma c = b, if there is one and sigma has a form that shows it.
Expr through_sigma(const Model& model, const Expr& b) {
  if (b.is(0)) return b;
  const int d = model.x.length();
  const auto over = [&](const Expr& scale) { return operation(Op::select, {scale, b / scale, 0.0}); };
  const std::optional<Factors> factors = factors_of(model);
  if (!factors) return over(diffusion_at(model, model.t, model.x, 1.0));
  Eigen::MatrixXd mix(d, d);
  int r = 0;
  for (const std::vector<double>& column : columns_of(model, factors->mix))
    mix.col(r++) = Eigen::Map<const Eigen::VectorXd>(column.data(), d);
  if (mix.isDiagonal(0)) return over(factors->scale * substitute(factors->mix, {{model.dW, 1.0}}));
  // The transpose's columns are the rows that a Matrix holds.
  const Eigen::MatrixXd inverse = mix.completeOrthogonalDecomposition().pseudoInverse().transpose();
  return matmul(
      std::make_shared<const Matrix>(d, d, std::vector(inverse.data(), inverse.data() + inverse.size())),
      broadcast(over(factors->scale), d));
}

/// The derivative of a vector along `direction`.
Expr derivative_along(const Expr& vector, const Expr& x, const Expr& direction) {
  const Expr w = variable("w", vector.length());
  const Expr along = variable("along", x.length());
  return substitute(gradient(dot(gradient(dot(w, vector), x), along), w), {{w, 0.0}, {along, direction}});
}

/// I - c c' is the square of I - c c' / (1 + root), which shrinks c by root.
struct Reduction {
  explicit Reduction(Expr column) : c(std::move(column)), left(1.0 - dot(c, c)) {
    // Where the equation is ill-posed after all, the root is no number, and the solve stops.
    const Expr within = operation(Op::less, {-10 * rounding, left});
    root = operation(Op::sqrt, {operation(Op::select, {within, operation(Op::max, {left, 0.0}), left})});
  }
  [[nodiscard]] Expr apply(const Expr& v) const { return v - dot(c, v) / (1.0 + root) * c; }
  [[nodiscard]] Expr undo(const Expr& v) const {
    return v + dot(c, v) / ((1.0 + root) * operation(Op::max, {root, rounding})) * c;
  }

  Expr c;
  Expr left;
  Expr root;
};

Expr remaining_diffusion(const Entry& entry, const CoefficientReader& reader, const Slopes& slopes) {
  const Model& model = reader.model;
  const std::vector<Probe> probes = reader.probes();
  const Expr found = through_sigma(model, slopes.by_gradient);
  std::vector<Reduction> reductions;
  for (int m = 0; m < model.dB.length(); ++m) {
    const Substitution one{{model.dB, constant(unit_vector(model.dB.length(), m))}};
    const Expr b = substitute(slopes.by_gradient, one);
    const Expr missed = diffusion_at(model, model.t, model.x, substitute(found, one)) - b;
    if (const auto probe = reader.find(dot(missed, missed) - rounding * rounding * dot(b, b), probes)) {
      if (factors_of(model)) {
        entry.refuse(
            "the equation is ill-posed: the noise moves x where there is no diffusion, at " + probe->label(),
            ill_posed_hint);
      }
      entry.refuse("Ito transport noise in `gradient` is not supported with a diffusion of this form",
                   "Write the noise in z, which is the gradient times sigma, or in Stratonovich's sense.");
    }
    Expr c = broadcast(substitute(slopes.by_z + found, one), model.x.length());
    if (c.is(0)) continue;
    for (const Reduction& earlier : reductions) c = earlier.undo(c);
    if (const auto probe = reader.find(-reductions.emplace_back(c).left - rounding, probes)) {
      entry.refuse("the equation is ill-posed: its noise outweighs its diffusion at " + probe->label(),
                   ill_posed_hint);
    }
  }
  Expr dW = model.dW;
  for (const Reduction& reduction : std::views::reverse(reductions)) dW = reduction.apply(dW);
  return broadcast(diffusion_at(model, model.t, model.x, dW), model.x.length());
}

/// The terms of first and of no order in Ito's correction.
void add_corrections(const Model& model, TransportNoise& transport) {
  for (int m = 0; m < model.dB.length(); ++m) {
    const Substitution one{{model.dB, constant(unit_vector(model.dB.length(), m))}};
    const Expr b = broadcast(substitute(transport.field, one), model.x.length());
    transport.drift = transport.drift - 0.5 * derivative_along(b, model.x, b);
    for (std::size_t j = 0; j < model.noise.size(); ++j) {
      const Expr h = substitute(model.noise[j], one);
      Expr& driver = transport.driver[j];
      driver = driver - 0.5 * dot(b, gradient(h, model.x));
      for (int n = 0; n < model.u.length(); ++n)
        driver = driver - slice(gradient(h, model.u), n) * dot(b, model.gradient[n]);
    }
  }
}

}  // namespace

void split_off_transport(const Entry& entry, const CoefficientReader& reader) {
  Model& model = reader.model;
  const Expr noise = concat(model.noise);
  if (std::ranges::none_of(slopes_of(model), [&](const Expr& slope) { return depends_on(noise, slope); }))
    return;
  if (model.dB.length() > limits::transport_noises) {
    entry.refuse(fmt::format("transport noise has the limit of {} noises", limits::transport_noises));
  }
  const Slopes slopes = shared_slopes(entry, model);
  Substitution flat;
  for (const Expr& slope : slopes_of(model)) flat.emplace_back(slope, 0.0);
  for (Expr& term : model.noise) term = substitute(term, flat);

  TransportNoise transport{slopes.by_gradient + diffusion_at(model, model.t, model.x, slopes.by_z),
                           model.drift, model.diffusion, model.driver};
  if (!model.stratonovich) {
    transport.diffusion = remaining_diffusion(entry, reader, slopes);
    // z keeps the stated sigma.
    Substitution written;
    for (std::size_t j = 0; j < model.z.size(); ++j)
      written.emplace_back(model.z[j], times_sigma(model, model.t, model.x, model.gradient[j]));
    for (Expr& term : transport.driver) term = substitute(term, written);
    add_corrections(model, transport);
  }
  model.transport = std::move(transport);
}

}  // namespace cuspde::language
