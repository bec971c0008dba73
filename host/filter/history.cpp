#include "host/filter/history.hpp"

#include <fmt/core.h>

#include <numeric>
#include <utility>

#include <cuspde/errors.hpp>

#include "host/text/characters.hpp"

namespace cuspde::filtering {
namespace {

constexpr std::size_t kept_warnings = 10;
/// An increment over more rows than this says too little about any one time to be taken in there.
constexpr double longest_gap = 4.5;

void check_row(Engine& engine, const History& history, double t, std::span<const double> y) {
  const std::optional<int> stated = engine.model().observed();
  if (stated == 0) throw InputError("the model has no [observation], so it takes no observations");
  if (!std::isfinite(t)) throw InputError(fmt::format("an observation's time must be finite, not {}", t));
  if (history.values > 0 && t <= history.time) {
    throw InputError(
        fmt::format("the observation at t = {} is not later than the last one, at t = {}", t, history.time));
  }
  if (t < history.time) {
    throw InputError(fmt::format(
        "the observation at t = {} is before the prior, at t = {}; set [signal] start", t, history.time));
  }
  if (const int wanted = stated.value_or(history.values);
      y.empty() || (wanted > 0 && std::ssize(y) != wanted)) {
    throw InputError(fmt::format("the observation at t = {} has {}, but needs {}", t,
                                 counted(y.size(), "value"), std::max(wanted, 1)));
  }
  if (std::ranges::any_of(y, [](double value) { return std::abs(value) > 1e30; }))
    throw InputError(
        fmt::format("the observation at t = {} has a value beyond 1e30; NaN marks a missing one", t));
  engine.check(y);
}

Numbers evidence_of(double t, std::span<const double> y) {
  Numbers evidence{{"t", {t}}};
  for (const double value : y) {
    evidence["y"].push_back(std::isnan(value) ? 0 : value);
    evidence["share"].push_back(std::isnan(value) ? 0 : 1);
  }
  return evidence;
}

/// A path's mean slope since each component's last value. At the middle of the interval, the splitting of
/// signal and observation is symmetric.
Numbers evidence_of_path(History& history, double t, std::span<const double> y, Warnings& warnings) {
  constexpr double none = std::numeric_limits<double>::quiet_NaN();
  history.levels.resize(y.size(), none);
  history.level_times.resize(y.size(), none);
  Numbers evidence{{"t", {std::midpoint(history.time, t)}},
                   {"y", std::vector<double>(y.size())},
                   {"share", std::vector<double>(y.size())}};
  bool skipped = false;
  for (std::size_t j = 0; j < y.size(); ++j) {
    if (std::isnan(y[j])) continue;
    const double span = t - std::exchange(history.level_times[j], t);
    const double rise = y[j] - std::exchange(history.levels[j], y[j]);
    skipped = skipped || span > longest_gap * (t - history.time);
    if (!(span <= longest_gap * (t - history.time))) continue;
    evidence["y"][j] = rise / span;
    evidence["share"][j] = span;
  }
  if (skipped)
    warnings.push_back(
        fmt::format("the path resumes at t = {:.6g} after a gap, and its rise over the gap is not used", t));
  return evidence;
}

}  // namespace

History extended(Engine& engine, History history, double t, std::span<const double> y, Warnings& warnings) {
  check_row(engine, history, t, y);
  Numbers evidence =
      engine.model().continuous() ? evidence_of_path(history, t, y, warnings) : evidence_of(t, y);
  engine.predict(history.belief, evidence.at("t")[0], warnings);
  if (std::ranges::max(evidence.at("share")) > 0)
    engine.correct(history.belief, std::move(evidence), warnings);
  history.time = t;
  history.values = static_cast<int>(y.size());
  for (const std::string& warning : warnings) {
    if (history.warnings.size() < kept_warnings) {
      history.warnings.push_back(warning);
    } else {
      ++history.further_warnings;
    }
  }
  return history;
}

}  // namespace cuspde::filtering
