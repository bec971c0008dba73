// The public `Filter` and `Posterior`.

#include <fmt/core.h>

#include <cuspde/errors.hpp>
#include <cuspde/filter.hpp>
#include <cuspde/limits.hpp>

#include "host/filter/history.hpp"
#include "host/formula/listing.hpp"
#include "host/text/characters.hpp"

namespace cuspde {

using filtering::Belief;
using filtering::Engine;
using filtering::Points;
using filtering::Warnings;

struct Posterior::State {
  /// Carries the belief to `t`. `earliest` is the time that the user knows it by.
  State(std::shared_ptr<Engine> on, Belief from, double earliest, double t, Warnings so_far)
      : engine(std::move(on)), belief(std::move(from)), warnings(std::move(so_far)) {
    if (!std::isfinite(t) || t < earliest) {
      throw InputError(
          fmt::format("the filter has reached t = {}, and cannot give the law at t = {}", earliest, t));
    }
    engine->predict(belief, t, warnings);
    const filtering::Gaussian moments = engine->moments(belief, warnings);
    mean = filtering::numbers_of(moments.mean);
    spread = filtering::numbers_of(moments.spread());
    covariance = filtering::numbers_of(moments.covariance.reshaped());
  }

  std::shared_ptr<Engine> engine;
  Belief belief;
  Warnings warnings;
  std::vector<double> mean;
  std::vector<double> spread;
  std::vector<double> covariance;
  /// The engine's lock guards it.
  mutable std::optional<double> log_mass;
};

Posterior::Posterior(std::shared_ptr<const State> state) : state_(std::move(state)) {}

double Posterior::t() const { return state_->belief.time; }
const std::vector<double>& Posterior::mean() const { return state_->mean; }
const std::vector<double>& Posterior::std() const { return state_->spread; }
const std::vector<double>& Posterior::covariance() const { return state_->covariance; }
double Posterior::log_likelihood() const { return state_->belief.log_likelihood; }
const std::vector<std::string>& Posterior::warnings() const { return state_->warnings; }

std::vector<double> Posterior::log_density(std::span<const double> points) const {
  const auto d = std::ssize(mean());
  if (std::ssize(points) % d != 0)
    throw InputError(fmt::format("{} do not make points of {}", counted(points.size(), "number"),
                                 counted(d, "coordinate")));
  if (points.empty()) return {};
  const Eigen::Map<const filtering::Square> columns(points.data(), d, std::ssize(points) / d);
  if (!columns.allFinite()) throw InputError("a point's coordinates must be finite");
  return filtering::numbers_of(
      state_->engine->log_density(state_->belief, columns.cast<float>(), state_->log_mass));
}

std::vector<double> Posterior::density(std::span<const double> points) const {
  std::vector<double> values = log_density(points);
  for (double& value : values) value = std::exp(value);
  return values;
}

std::vector<double> Posterior::sample(int count, std::uint64_t seed) const {
  if (const std::size_t most = limits::table_numbers / mean().size();
      count < 0 || std::cmp_greater(count, most))
    throw InputError(fmt::format("the number of samples must be from 0 to {}, not {}", most, count));
  const filtering::Square columns = state_->engine->sample(state_->belief, count, seed).cast<double>();
  return filtering::numbers_of(columns.reshaped());
}

std::vector<double> Posterior::quantiles(std::span<const double> levels) const {
  for (const double level : levels) {
    if (!(level > 0 && level < 1))
      throw InputError(fmt::format("a quantile's level must be between 0 and 1, not {}", level));
  }
  if (levels.empty()) return {};
  const int count = state_->engine->sizes().sorted();
  const Points samples = state_->engine->sample(state_->belief, count, 0);
  std::vector<double> all(levels.size() * mean().size());
  for (std::size_t i = 0; i < mean().size(); ++i) {
    // The samples give the shape, and the better known moments give its place and width.
    Eigen::ArrayXd shape = samples.row(static_cast<Eigen::Index>(i)).transpose().cast<double>();
    shape -= shape.mean();
    shape /= std::sqrt(shape.square().mean());
    std::sort(shape.begin(), shape.end());
    for (std::size_t level = 0; level < levels.size(); ++level) {
      const double rank = levels[level] * (count - 1);
      const int below = std::min(static_cast<int>(rank), count - 2);
      all[level * mean().size() + i] =
          mean()[i] + std()[i] * std::lerp(shape[below], shape[below + 1], rank - below);
    }
  }
  return all;
}

Posterior Posterior::predict(double t) const {
  return Posterior(std::make_shared<const State>(state_->engine, state_->belief, this->t(), t, Warnings()));
}

struct Filter::State : filtering::SavedFilter {};

namespace {

filtering::SavedFilter at_prior(const StateSpaceModel& model, const FilterOptions& options) {
  filtering::SavedFilter filter{std::make_shared<Engine>(model, options), {.time = model.start()}};
  filter.history.belief = filter.engine->prior(filter.history.warnings);
  return filter;
}

/// All that a model means, whatever its layout and comments.
std::string meaning_of(const filtering::Signal& signal, int values) {
  const Expr observed =
      values > 0 && signal.likelihood ? signal.likelihood(signal.observed.value_or(values)).value : 0.0;
  return listing_of(concat({signal.drift, signal.diffusion, signal.log_prior, observed, signal.start,
                            signal.continuous ? 1.0 : 0.0}));
}

}  // namespace

Filter::Filter(std::shared_ptr<const State> state) : state_(std::move(state)) {}

Filter::Filter(const StateSpaceModel& model, const FilterOptions& options)
    : state_(std::make_shared<const State>(State{at_prior(model, options)})) {}

Filter Filter::load(const std::filesystem::path& file, const FilterOptions& options) {
  return Filter(std::make_shared<const State>(State{filtering::read_filter(file, options)}));
}

Filter Filter::load(const std::filesystem::path& file, const StateSpaceModel& model,
                    const FilterOptions& options) {
  Filter filter = load(file, options);
  const int values = filter.observed().value_or(0);
  const bool same = model.text() == filter.model().text() && model.dim() == filter.model().dim() &&
                    model.overrides().constants == filter.model().overrides().constants;
  if (same ||
      (values > 0 && meaning_of(model.signal(), values) == meaning_of(filter.model().signal(), values)))
    return filter;
  throw InputError(
      fmt::format("{} was saved with another model than {}, or with another --dim or other constants",
                  printable(file.string()), in_quotes(model.name())));
}

void Filter::save(const std::filesystem::path& file) const {
  write_filter(*state_->engine, state_->history, file);
}

std::vector<std::string> Filter::observe(double t, std::span<const double> y) {
  Warnings raised;
  state_ = std::make_shared<const State>(
      State{{state_->engine, extended(*state_->engine, state_->history, t, y, raised)}});
  return raised;
}

Posterior Filter::update(double t, std::span<const double> y) {
  Filter next = *this;
  Warnings raised = next.observe(t, y);
  Posterior posterior(std::make_shared<const Posterior::State>(state_->engine, next.state_->history.belief, t,
                                                               t, std::move(raised)));
  *this = next;
  return posterior;
}

Posterior Filter::predict(double t) const {
  return Posterior(std::make_shared<const Posterior::State>(state_->engine, state_->history.belief, this->t(),
                                                            t, Warnings()));
}

const StateSpaceModel& Filter::model() const { return state_->engine->model(); }
double Filter::t() const { return state_->history.time; }
Backend Filter::backend() const { return state_->engine->backend(); }

std::optional<int> Filter::observed() const {
  return state_->history.values > 0 ? state_->history.values : model().observed();
}

std::vector<std::string> Filter::warnings() const {
  Warnings all = state_->history.warnings;
  if (const int further = state_->history.further_warnings; further > 0)
    all.push_back(fmt::format("the filter has raised {}", counted(further, "further warning")));
  return all;
}

}  // namespace cuspde
