#include "host/solver/scheme/boundary.hpp"

#include <numbers>

#include "host/formula/derivative.hpp"
#include "host/problem/domain_geometry.hpp"

namespace cuspde {
namespace {

/// Further than this many spreads from a wall, the diffusion's change on the way there does not matter.
constexpr double felt_spreads = 3;
/// A distance is at most this many spreads, even where nothing diffuses.
constexpr double most_spreads = 1e4;

Expr size_of(const Expr& value) { return operation(Op::abs, {value}); }
Expr length_of(const Expr& vector) { return operation(Op::sqrt, {dot(vector, vector) + 1e-30}); }
Expr choose(const Expr& condition, const Expr& yes, const Expr& no) {
  return operation(Op::select, {condition, yes, no});
}
Expr at(const Model& model, const Expr& formula, const Expr& t, const Expr& x) {
  return substitute(formula, {{model.t, t}, {model.x, x}});
}

Expr in_spreads(const Expr& gap, const Expr& spread) {
  return gap / (operation(Op::max, {spread, size_of(gap) / most_spreads}) + 1e-18);
}

/// The chance of an exit is exp(-2 product).
Expr product_of(const Expr& a, const Expr& b) {
  return operation(Op::max, {a, 0.0}) * operation(Op::max, {b, 0.0});
}

/// The mean time of a bridge's first visit is a M(a + |b|), where M is Mills' ratio. This bound on M is exact
/// at 0 and at infinity, and within 6% between.
Expr share_of(const Expr& a, const Expr& b) {
  const Expr near = operation(Op::max, {a, 0.0});
  const Expr both = near + size_of(b);
  return 2.0 * near / (both + operation(Op::sqrt, {both * both + 8 / std::numbers::pi}));
}

/// The standard deviation of each coordinate, for unit time.
Expr spreads_at(const Model& model, const Expr& t, const Expr& x) {
  if (const std::optional<Factors> factors = factors_of(model))
    return size_of(at(model, factors->scale, t, x)) * spread_of(model, factors->mix);
  Expr squares = 1e-30;
  for (int r = 0; r < x.length(); ++r) {
    const Expr column = diffusion_at(model, t, x, constant(unit_vector(x.length(), r)));
    squares = squares + column * column;
  }
  return operation(Op::sqrt, {squares});
}

Expr nearest_on_curve(const Model& model, const Boundary& boundary, const Expr& t, const Expr& x) {
  const Expr newton = towards_boundary(model, boundary);
  return at(model, newton, t, at(model, newton, t, x));
}

/// A point outside the domain, with where the wall is nearest to it and how far that is.
struct Overshoot {
  Overshoot(const Model& model, const Boundary& boundary, const Expr& t, const Expr& x) {
    if (boundary.low.empty()) {
      wall = choose(is_inside(model, t, x), x, nearest_on_curve(model, boundary, t, x));
      depth = choose(is_inside(model, t, x), 0.0, length_of(wall - x));
      image = 2.0 * wall - x;
    } else {
      wall = clip(x, constant(boundary.low), constant(boundary.high));
      depth = sum(size_of(wall - x));
      image = clip(2.0 * wall - x, constant(boundary.low), constant(boundary.high));
    }
  }
  Expr wall;
  Expr depth;
  Expr image;
};

}  // namespace

Expr is_inside(const Model& model, const Expr& t, const Expr& x) {
  const Boundary* wall = model.wall();
  return wall != nullptr ? operation(Op::less_equal, {0.0, at(model, wall->inside, t, x)}) : 1.0;
}

Expr mirrored(const Model& model, const Expr& t, const Expr& x) {
  const Boundary* wall = model.wall();
  return wall != nullptr && wall->is_flux ? Overshoot(model, *wall, t, x).image : x;
}

Wall::Wall(const Model& model, Interval interval, Expr lead)
    : model_(model), boundary_(*model.wall()), interval_(std::move(interval)), lead_(std::move(lead)) {}

Expr Wall::time_at(const Expr& share) const {
  return interval_.start + share * (interval_.end - interval_.start);
}

Wall::Exit Wall::exit_from_box(const Expr& from, const Expr& to) const {
  const int d = from.length();
  const Expr root = operation(Op::sqrt, {interval_.dt});
  std::vector<Expr> sides;
  std::array<std::vector<Expr>, 2> distances;
  for (const double inward : {1.0, -1.0}) {
    const Expr side = constant(inward > 0 ? boundary_.low : boundary_.high);
    if (side.is(-inward * Boundary::far)) continue;
    sides.push_back(side);
    for (int end = 0; end < 2; ++end) {
      const Expr& x = end == 0 ? from : to;
      const Expr t = time_at(end);
      const Expr gap = inward * (x - side);
      // The distance is the integral of dx over the spread, here by the midpoint rule.
      const Expr reach = felt_spreads * root * spreads_at(model_, t, x);
      const Expr halfway = is_separable(model_) ? x - 0.5 * inward * clip(gap, -reach, reach) : x;
      distances.at(end).push_back(broadcast(in_spreads(gap, root * spreads_at(model_, t, halfway)), d));
    }
  }
  if (sides.empty()) return {0.0, 0.0, to};
  const Expr a = concat(distances[0]);
  const Expr b = concat(distances[1]);
  const Expr products = product_of(a, b);
  // The faces count as independent, and the likeliest is the one that was crossed.
  const Expr crossed = operation(Op::equal, {products, operation(Op::smallest, {products})});
  const Expr share = operation(Op::smallest, {choose(crossed, share_of(a, b), 1.0)});
  Expr place = from + share * (to - from);
  for (std::size_t n = 0; n < sides.size(); ++n)
    place = choose(slice(crossed, static_cast<int>(n) * d, d), sides[n], place);
  return {1.0 - operation(Op::product, {1.0 - operation(Op::exp, {-2.0 * products})}), share,
          clip(place, constant(boundary_.low), constant(boundary_.high))};
}

Wall::Exit Wall::exit_from_curve(const Expr& from, const Expr& to) const {
  const Expr root = operation(Op::sqrt, {interval_.dt});
  const Expr slope = times_sigma(model_, model_.t, model_.x, gradient(boundary_.inside, model_.x));
  const Expr spread = length_of(slope);
  // As for a box, along the likeliest way to the wall.
  const Expr way = clip(in_spreads(boundary_.inside, root * spread), -felt_spreads, felt_spreads);
  const Expr halfway = model_.x - diffusion_at(model_, model_.t, model_.x, 0.5 * root * way / spread * slope);
  const Expr distance = in_spreads(boundary_.inside, root * substitute(spread, {{model_.x, halfway}}));
  const Expr a = at(model_, distance, interval_.start, from);
  const Expr b = at(model_, distance, interval_.end, to);
  const Expr chance = operation(Op::exp, {-2.0 * product_of(a, b)});
  const Expr share = share_of(a, b);
  const Expr between = from + share * (to - from);
  // From far away, Newton's method may leave the formulas' domain.
  const Expr near = operation(Op::less, {1e-7, chance}) * operation(Op::less, {0.0, a});
  return {chance, share, choose(near, nearest_on_curve(model_, boundary_, time_at(share), between), between)};
}

void Wall::collect(const Exit& exit, Passage& passage) const {
  const Expr leaving = passage.alive * exit.chance;
  const Expr value = at(model_, concat(boundary_.value), time_at(exit.share), exit.place);
  if (!value.is(0))
    passage.collected =
        passage.collected + choose(operation(Op::less, {1e-7, leaving}), leaving * value, 0.0);
  passage.overtime = passage.overtime + leaving * (lead_ + exit.share * interval_.dt);
  passage.alive = passage.alive - leaving;
}

Expr Wall::meet(const Expr& from, const Expr& to, Passage& passage) const {
  if (boundary_.is_flux) {
    const Overshoot overshoot(model_, boundary_, interval_.end, to);
    const Expr flux = at(model_, concat(boundary_.value), time_at(0.5), overshoot.wall);
    if (!flux.is(0))
      passage.collected = passage.collected + choose(overshoot.depth, 2.0 * overshoot.depth * flux, 0.0);
    return overshoot.image;
  }
  const Exit exit = boundary_.low.empty() ? exit_from_curve(from, to) : exit_from_box(from, to);
  collect(exit, passage);
  return choose(is_inside(model_, interval_.end, to), to, exit.place);
}

Expr Wall::land(const Expr& from, const Expr& to, double share, Passage& passage) const {
  const Expr inside = is_inside(model_, time_at(share), to);
  collect({1.0 - inside, share, to}, passage);
  return choose(inside, to, from);
}

}  // namespace cuspde
