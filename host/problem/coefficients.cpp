#include "host/problem/coefficients.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <cuspde/limits.hpp>

#include "host/formula/evaluator.hpp"
#include "host/formula/linearity.hpp"
#include "host/text/characters.hpp"

namespace cuspde::language {
namespace {

constexpr int inner_probes = 16;

void check_linear(const Entry& entry, const Coefficient& coefficient, const Expr& expression) {
  if (coefficient.linear_in == nullptr) return;
  const std::string& name = (*coefficient.linear_in)->name;
  const std::string& role = coefficient.role;
  const std::string hint =
      fmt::format("Each term must have exactly one factor {0}, as in \"0.2*{0}\".", name);
  switch (dependence(expression, *coefficient.linear_in)) {
    case Dependence::none:
      entry.refuse(fmt::format("{0} must be linear in {1}, but has no {1}", role, name), hint);
    case Dependence::affine:
      entry.refuse(
          fmt::format("{0} must be linear in {1}, but has a term without {1}", role, name),
          hint + (name == "dW" ? " Put other terms in the drift." : " Put other terms in the driver."));
    case Dependence::nonlinear: entry.refuse(fmt::format("{} is not linear in {}", role, name), hint);
    default: return;
  }
}

}  // namespace

std::span<const Entry> components_of(const Entry& entry) {
  return entry.kind == Entry::Kind::list ? std::span(entry.items) : std::span(&entry, 1);
}

std::string Probe::label() const {
  constexpr std::size_t shown = 4;
  std::string point;
  for (std::size_t i = 0; i < std::min(x.size(), shown); ++i)
    point += fmt::format("{}{:.4g}", i > 0 ? ", " : "", x[i]);
  return fmt::format("t = {:.4g}, x = ({}{})", t, point, x.size() > shown ? ", ..." : "");
}

Value CoefficientReader::evaluate(const Entry& entry, const Coefficient& coefficient) const {
  return constants.evaluate(entry, coefficient.role, coefficient.variables, coefficient.advice,
                            coefficient.draws);
}

Expr CoefficientReader::field(const Entry* entry, const Coefficient& coefficient) const {
  if (entry == nullptr) return broadcast(0, extents.dim);
  const Value value = evaluate(*entry, coefficient);
  if (!value.is_scalar() && (value.is_matrix || value.width() != extents.dim)) {
    entry->refuse(fmt::format("{} is {}, but must be a scalar or a vector of length d = {}", coefficient.role,
                              value.shape(), extents.dim),
                  value.is_matrix ? "Apply a matrix to a vector, as in matmul(A, dW)." : "");
  }
  check_linear(*entry, coefficient, value.rows[0]);
  return broadcast(value.rows[0], extents.dim);
}

Expr CoefficientReader::scalar(const Entry& entry, const Coefficient& coefficient) const {
  const Value value = evaluate(entry, coefficient);
  if (!value.is_scalar()) {
    entry.refuse(fmt::format("{} is {}, but must be a scalar", coefficient.role, value.shape()),
                 "Reduce a vector with sum, mean or dot, or take an element as in x[0].");
  }
  check_linear(entry, coefficient, value.rows[0]);
  return value.rows[0];
}

std::vector<Expr> CoefficientReader::scalars(const Entry* entry, const Coefficient& coefficient) const {
  const std::size_t components = components_of(data).size();
  if (entry == nullptr) return std::vector<Expr>(components);
  if (const std::size_t count = components_of(*entry).size(); count != components) {
    entry->refuse(
        fmt::format("{} has {}, but {} has {}", entry->key, counted(count, "formula"), data.key, components),
        "Give a list with one formula for each component of u.");
  }
  std::vector<Expr> results;
  for (const Entry& item : components_of(*entry)) results.push_back(scalar(item, coefficient));
  return results;
}

Coefficient CoefficientReader::in_space(const std::string& role) const {
  return {.role = role,
          .variables = {{"t", value_of(model.t)}, {"x", value_of(model.x)}},
          .advice = "It may use t and x."};
}

std::vector<double> CoefficientReader::dates(const Entry& table) const {
  const Entry* entry = table.find("dates");
  if (entry == nullptr) return {};
  std::vector<double> times = constants.numbers(*entry, "the dates");
  if (std::ssize(times) > limits::steps / 4) {
    entry->refuse(fmt::format("there are {} dates, and the limit is {}", times.size(), limits::steps / 4),
                  "Leave `dates` out for all times.");
  }
  const double rounding = 1e-6 * extents.horizon;
  for (double& t : times) {
    if (t < -rounding || t > extents.horizon + rounding)
      entry->refuse(fmt::format("the date {} is outside the problem's [0, {}]", t, extents.horizon));
    if (t < rounding) t = 0;
    if (t > extents.horizon - rounding) t = extents.horizon;
  }
  std::ranges::sort(times);
  times.erase(std::ranges::unique(times, [&](double a, double b) { return b - a < rounding; }).begin(),
              times.end());
  return times;
}

std::vector<Probe> CoefficientReader::probes(std::span<const double> times) const {
  const std::vector<double> spread{0, 0.27 * extents.horizon, 0.61 * extents.horizon, extents.horizon};
  std::vector<Probe> all;
  const auto add = [&](double t, const auto& share) {
    Probe& probe = all.emplace_back(t, region.low);
    for (int i = 0; i < extents.dim; ++i) probe.x[i] = std::lerp(region.low[i], region.high[i], share(i));
  };
  constexpr std::size_t most_times = 8;
  const std::span<const double> chosen = times.empty() ? spread : times;
  for (std::size_t n = 0; n < chosen.size(); n += 1 + (chosen.size() - 1) / most_times) {
    for (const double share : {0.5, 0.0, 1.0}) add(chosen[n], [&](int) { return share; });
    for (int probe = 1; probe <= inner_probes; ++probe) {
      // A Weyl sequence, and the corners nearest to it.
      const auto fraction = [&](int i) { return std::fmod(probe * std::sqrt(4.0 * i + 2), 1.0); };
      add(chosen[n], fraction);
      add(chosen[n], [&](int i) { return std::round(fraction(i)); });
    }
  }
  return all;
}

std::optional<Probe> CoefficientReader::find(const Expr& excess, std::span<const Probe> among) const {
  const Evaluator evaluator({excess}, {model.t, model.x});
  for (const Probe& probe : among) {
    if (std::ranges::any_of(evaluator({{&probe.t, 1}, probe.x}), [](double value) { return value > 0; }))
      return probe;
  }
  return std::nullopt;
}

}  // namespace cuspde::language
