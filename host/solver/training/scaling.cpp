#include "host/solver/training/scaling.hpp"

#include <algorithm>
#include <cmath>

namespace cuspde {
namespace {

/// A spread is at least this share of that at the data. u keeps a scale of its own where the samples narrow
/// to a point, and its gradient there is learnt on that scale.
constexpr double least_spread = 0.25;
/// A feature that reaches this many spreads lives on a few samples, and would leave its mark between them.
constexpr double narrow_reach = 12;

Formulas site_formulas(const FeatureDesign& design, bool nested) {
  std::vector<Expr> rows{0.0};
  for (const FeatureDesign::Site& site : design.sites) {
    if (site.nested == nested) rows.push_back(site.raw);
  }
  return {.uniforms = {design.scaling}, .outputs = {{"rows", concat(rows)}}};
}

Moments pooled(std::span<const Moments> rows) {
  Moments all{.smallest = rows[0].smallest, .largest = rows[0].largest};
  for (const Moments& row : rows) {
    all.mean += row.mean / static_cast<double>(rows.size());
    all.mean_square += row.mean_square / static_cast<double>(rows.size());
    all.smallest = std::min(all.smallest, row.smallest);
    all.largest = std::max(all.largest, row.largest);
  }
  return all;
}

/// 0 drops the feature. `floor` is the inverse at the data, or 0.
double inverse_spread(const Moments& moments, bool optional, double floor) {
  double spread = moments.largest > moments.smallest ? std::sqrt(moments.variance()) : 0;
  if (floor > 0) spread = std::max(spread, least_spread / floor);
  if (spread < 1e-30) spread = std::abs(moments.mean) > 1e-30 ? std::abs(moments.mean) : 1;
  const double reach = std::max(moments.largest - moments.mean, moments.mean - moments.smallest) / spread;
  return !std::isfinite(moments.mean_square) || (optional && reach > narrow_reach) ? 0 : 1 / spread;
}

void scale_site(const FeatureDesign::Site& site, std::span<const Moments> rows, const Scaler::Scaling* floor,
                const Scaler::Scaling* later, Scaler::Scaling& scaling) {
  for (int j = 0; j < site.length(); ++j) {
    const Moments moments = site.shared ? pooled(rows) : rows[j];
    const int at = site.offset + site.length() + j;
    const bool dropped = site.optional && later != nullptr && (*later)[at] == 0;
    scaling[at] = dropped ? 0 : inverse_spread(moments, site.optional, floor != nullptr ? (*floor)[at] : 0);
    scaling[site.offset + j] = scaling[at] != 0 ? moments.mean : 0;
  }
}

}  // namespace

Scaler::Stage::Stage(Arena& arena, const FeatureDesign& design, bool of_nested, int chunk)
    : nested(of_nested),
      routine(arena, site_formulas(design, nested), chunk),
      rows(arena.take(routine.lowered().outputs[0].rows, chunk)),
      sums(arena, rows.rows) {}

Scaler::Scaler(Arena& arena, const FeatureDesign& design, int chunk)
    : arena_(arena),
      design_(design),
      stages_{{{arena, design, false, chunk}, {arena, design, true, chunk}}} {}

std::vector<Scaler::Scaling> Scaler::measure(ConstFloats states, std::span<const Scaling> floor,
                                             std::span<const Scaling> later) {
  std::vector<Scaling> scalings(states.replicas, Scaling(design_.scaling.length()));
  for (Stage& stage : stages_) {
    if (stage.rows.rows == 1) continue;
    std::vector<Numbers> uniforms;
    uniforms.reserve(scalings.size());
    for (const Scaling& scaling : scalings) uniforms.push_back({{"scaling", scaling}});
    stage.routine.set_uniforms(uniforms);
    stage.sums.reset();
    for (int first = 0; first < states.samples; first += stage.rows.samples) {
      stage.routine.evaluate({{"x", states.slice_samples(first, stage.rows.samples)}},
                             {{"rows", stage.rows}});
      arena_.device().add_moments(stage.rows, stage.sums.view(), nullptr);
    }
    const auto moments = stage.sums.read(states.samples);
    for (int replica = 0; replica < states.replicas; ++replica) {
      std::span<const Moments> rest = std::span(moments[replica]).subspan(1);
      for (const FeatureDesign::Site& site : design_.sites) {
        if (site.nested != stage.nested) continue;
        scale_site(site, rest.first(site.raw.length()), floor.empty() ? nullptr : &floor[replica],
                   later.empty() ? nullptr : &later[replica], scalings[replica]);
        rest = rest.subspan(site.raw.length());
      }
    }
  }
  return scalings;
}

}  // namespace cuspde
