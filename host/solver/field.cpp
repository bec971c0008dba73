#include "host/solver/field.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

#include "host/formula/evaluator.hpp"
#include "host/solver/kick.hpp"
#include "host/solver/perceptron.hpp"
#include "host/solver/predictor.hpp"
#include "host/solver/scheme.hpp"
#include "host/solver/weights.hpp"

namespace cuspde {
namespace {

std::vector<Expr> flatten(const Jet& jet) {
  std::vector<Expr> parts{jet.u};
  parts.insert(parts.end(), jet.z.begin(), jet.z.end());
  return parts;
}

/// A map of u at (t, x) under a kick, applied to u and z end to end.
Evaluator kick_map(const Scheme& scheme, Predictor predictor,
                   Expr (NoiseFlow::*apply)(const Expr&, const Expr&) const) {
  const Model& model = scheme.model;
  const int d = scheme.design.dim;
  const int k = scheme.design.components;
  const Expr t = variable("t");
  const Expr kick = variable("kick", kick_length(scheme.design.noises));
  const Expr values = variable("u and z", k + k * d);
  Jet jet{slice(values, 0, k), {}};
  for (int j = 0; j < k; ++j) jet.z.push_back(slice(values, k + j * d, d));
  const Expr map = std::invoke(apply, NoiseFlow(model, predictor, t, model.x), model.u, kick);
  return {flatten(map_jet(model, t, scheme.x, map, jet)), {t, scheme.x, kick, values}};
}

bool beyond(double value, double low, double high, double slack) {
  return !(value >= low - slack && value <= high + slack);
}

}  // namespace

/// Its values are u and then z, end to end.
struct FieldReader::State {
  explicit State(const Plan& of)
      : scheme(of),
        ledger(scheme.design),
        time(variable("t")),
        features({scheme.frame.features(scheme.x)}, {scheme.frame.numbers(), scheme.x}),
        data(flatten(data_jet(scheme.model, time, scheme.x)), {time, scheme.x}),
        networks(
            flatten(scheme.frame.finished(scheme.model, time, scheme.x, scheme.outputs, scheme.features)),
            {scheme.frame.numbers(), time, scheme.x, scheme.features, scheme.outputs.u, scheme.outputs.v,
             scheme.outputs.gradient}),
        before(kick_map(scheme, of.predictor, &NoiseFlow::before_corrector)),
        after(kick_map(scheme, of.predictor, &NoiseFlow::after_corrector)) {}

  /// Whether x, or what U's last hidden layer makes of it, lies clear of all that the step sampled.
  [[nodiscard]] bool is_outside(const StepRecord& record, std::span<const double> x,
                                std::span<const double> units) const {
    for (std::size_t j = 0; j < x.size(); ++j) {
      const double low = ledger(record, Entry::x_low)[j];
      const double high = ledger(record, Entry::x_high)[j];
      if (beyond(x[j], low, high, 0.02 * (high - low) + 1e-6 * std::abs(high))) return true;
    }
    for (std::size_t i = 0; i < units.size(); ++i) {
      const double low = ledger(record, Entry::unit_low)[i];
      const double high = ledger(record, Entry::unit_high)[i];
      if (beyond(units[i], low, high, 0.5 * (high - low) + 0.05)) return true;
    }
    return false;
  }

  /// The corrector's result, before the step's second kick.
  [[nodiscard]] std::vector<double> corrected(const Replica& replica, int step, std::span<const double> x,
                                              bool* outside) const {
    const StepRecord& record = replica.steps[step];
    const std::vector<double> inputs = features({record.numbers, x});
    const Perception seen =
        perceive(scheme.design.plain_network(), finished_weights(scheme.design, record.weights), inputs,
                 scheme.design.components);
    if (outside != nullptr) *outside = is_outside(record, x, seen.units);
    return networks(
        {record.numbers, {&scheme.plan.times[step], 1}, x, inputs, seen.u, seen.v, seen.gradient});
  }

  [[nodiscard]] std::vector<double> at_node(const Replica& replica, int node, std::span<const double> x,
                                            bool* outside) const {
    const std::span<const double> t(&scheme.plan.times[node], 1);
    if (node == scheme.plan.steps()) return data({t, x});
    return after(
        {t, x, step_kicks(scheme.plan, replica.noise, node).after, corrected(replica, node, x, outside)});
  }

  /// With the noise held still, u is smooth in time. So interpolate it there, and then apply the noise up to
  /// t.
  [[nodiscard]] std::vector<double> inside_step(const Replica& replica, int step, double t,
                                                std::span<const double> x, bool* outside) const {
    const Plan& plan = scheme.plan;
    const double share = (t - plan.times[step + 1]) / (plan.times[step] - plan.times[step + 1]);
    const StepKicks kicks = step_kicks(plan, replica.noise, step);
    std::vector<double> values = corrected(replica, step, x, outside);
    const std::vector<double> predicted =
        before({{&plan.times[step + 1], 1}, x, kicks.before, at_node(replica, step + 1, x, nullptr)});
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = std::lerp(predicted[i], values[i], share);
    const std::vector<double> rest = kick_to(plan, replica.noise, step, t);
    return (plan.predictor == Predictor::flow ? after : before)({{&t, 1}, x, rest, values});
  }

  Scheme scheme;
  Ledger ledger;
  Expr time;
  Evaluator features;
  Evaluator data;
  Evaluator networks;
  Evaluator before;
  Evaluator after;
};

FieldReader::FieldReader(const Plan& plan) : state_(std::make_shared<const State>(plan)) {}

FieldValue FieldReader::at(const Replica& replica, double t, std::span<const double> x) const {
  const Plan& plan = state_->scheme.plan;
  const auto nearest =
      std::ranges::min_element(plan.times, {}, [&](double time) { return std::abs(time - t); });
  const auto node = static_cast<int>(nearest - plan.times.begin());
  FieldValue field;
  std::vector<double> values;
  if (std::abs(*nearest - t) <= 1e-12 * plan.problem.horizon()) {
    values = state_->at_node(replica, node, x, &field.outside);
  } else {
    const bool towards_data = (t > *nearest) == (plan.times.back() > plan.times.front());
    values = state_->inside_step(replica, std::clamp(towards_data ? node : node - 1, 0, plan.steps() - 1), t,
                                 x, &field.outside);
  }
  const auto z = values.begin() + plan.problem.components();
  field.u.assign(values.begin(), z);
  field.z.assign(z, values.end());
  return field;
}

}  // namespace cuspde
