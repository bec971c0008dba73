#include "host/filter/propagator.hpp"

#include <fmt/core.h>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

namespace cuspde::filtering {
namespace {

/// The hottest sample has 1 + this / sqrt(d), since a law in many dimensions is left sooner.
constexpr double most_heat = 6;
/// A narrow prior has widened, and its steps with it, long before this many.
constexpr int settling_steps = 400;
constexpr double most_lost = 0.01;
/// A mode is watched until u there is this far below the usual.
constexpr double deepest_scout = 10;

/// Every nth point, so that copies from resampling, which lie side by side, are not taken twice.
Points thinned(const Points& points, int count) {
  return points(Eigen::all, Eigen::seqN(0, count, points.cols() / count));
}

SolveError undefined_signal(double time) {
  return SolveError(fmt::format(
      "at t = {:.6g}, the drift or the diffusion is not finite where the signal goes. Check that the signal "
      "does not blow up, and that its formulas are defined there (for instance sqrt(max(x, 0)) for sqrt(x)).",
      time));
}

}  // namespace

Propagator::Propagator(const Parts& parts, const Signal& signal, const Sizes& sizes)
    : parts_(parts),
      sizes_(sizes),
      equation_(signal),
      scheme_(equation_.model, 1),
      paths_(parts.bench, parts.density, equation_.model),
      targets_(parts.bench, parts.density, equation_, scheme_),
      fitter_(parts.bench, parts.plan, parts.ridges, sizes) {}

void Propagator::add_scouts(Points& places, const Points& scouts, const Vector& heat) {
  const auto heights = [&](const Points& points) {
    return Eigen::ArrayXd(parts_.density.jets(points).row(0).transpose().cast<double>());
  };
  const double usual = quantile(heights(thinned(places, sizes_.scouts())), 0.5);
  const Eigen::ArrayXd own = heights(scouts);
  const double d = scheme_.dim;
  for (Eigen::Index scout = 0; scout < scouts.cols(); ++scout) {
    const Eigen::Index place = scout * (places.cols() / scouts.cols());
    // In a Gaussian, heat alone lowers u by the second term, give or take the third.
    if (usual - own[scout] < deepest_scout + (heat[place] - 1) * d / 2 + std::sqrt(d))
      places.col(place) = scouts.col(scout);
  }
}

void Propagator::step(Belief& belief, double to) {
  Cloud& cloud = belief.cloud;
  Points places = thinned(cloud.points, sizes_.places);
  Vector heat(sizes_.places);
  // The golden ratio spreads the heats evenly over every batch.
  for (int n = 0; n < sizes_.places; ++n)
    heat[n] = 1 + most_heat / std::sqrt(scheme_.dim) * std::pow(std::fmod(n * std::numbers::phi, 1.0), 2);
  if (belief.scouts.size() > 0) add_scouts(places, belief.scouts, heat);
  parts_.chains.warm(places, heat, cloud);
  paths_.carry(places, belief.time, to, cloud.dice);
  belief.scouts = thinned(places, sizes_.scouts());
  const auto centre = [&] { return Vector(cloud.points.cast<double>().rowwise().mean()); };
  const Vector before = centre();
  if (paths_.carry(cloud.points, belief.time, to, cloud.dice) > most_lost)
    throw undefined_signal(belief.time);

  const Targets::Result targets = targets_.at(places, centre() - before, {to, belief.time}, cloud.dice);
  SharedRecord network =
      fitter_.fit(places, targets, heat.cwiseInverse(), belief.law.network.get(), cloud.dice);
  if (!network) {
    throw SolveError(
        fmt::format("at t = {:.6g}, the log-density is not finite at most of its samples. The prior, the "
                    "likelihood and the signal's formulas must be defined a little beyond where the signal "
                    "goes, and the law must keep a density.",
                    belief.time));
  }
  belief.law = {.network = std::move(network)};
  belief.estimate.reset();
  belief.time = to;
}

double Propagator::advance(Belief& belief, double to, bool careful,
                           const std::function<void(double)>& reached) {
  const Model& model = equation_.model;
  const double from = belief.time;
  const Expr later = substitute(concat({model.drift, model.diffusion}), {{model.t, model.t + from}});
  std::vector<double> stops = find_knots({&later, 1}, model.t, to - from);
  for (double& stop : stops) stop += from;
  stops.push_back(to);

  double misfit = 0;
  int steps = 0;
  for (const double stop : stops) {
    while (belief.time < stop) {
      parts_.density.set(belief.law);
      const double left = stop - belief.time;
      const Points some = thinned(belief.cloud.points, sizes_.places / 2);
      const double tried = belief.step > 0 ? std::min(left, 2 * belief.step) : left;
      const double allowed =
          paths_.step_for(some, belief.time, tried, sizes_.step_share / (careful ? 2 : 1), belief.cloud.dice);
      if (std::isnan(allowed)) throw undefined_signal(belief.time);
      if (allowed < left || allowed > belief.step) belief.step = allowed;
      const double count = std::ceil(left / allowed - 1e-9);
      const double end = count <= 1 ? stop : belief.time + left / count;
      if (end == belief.time || (++steps > settling_steps && count > limits::steps)) {
        throw SolveError(fmt::format(
            "at t = {:.6g} the law changes within {:.1e}, so reaching t = {:.6g} would take more than {} "
            "steps. Check the unit of the times, [signal] start, and that the signal does not blow up.",
            belief.time, allowed, to, limits::steps));
      }
      step(belief, end);
      misfit = std::max(misfit, belief.law.network->number("misfit"));
      if (!careful && misfit > sizes_.worst_misfit()) return misfit;
      reached(end);
    }
  }
  return misfit;
}

}  // namespace cuspde::filtering
