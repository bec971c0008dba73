#include "host/cli/filter_report.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include <cuspde/errors.hpp>

#include "host/cli/console.hpp"
#include "host/cli/report.hpp"

namespace cuspde::cli {
namespace {

constexpr std::size_t most_warnings = 20;
constexpr int usual_panels = 6;
constexpr std::size_t most_panels = 24;

/// A number for each coordinate.
struct Column {
  std::string name;
  std::span<const double> values;
};

/// All that was asked for of one posterior.
struct Summary {
  Summary(const Posterior& of, const FilterArguments& asked, std::span<const double> points)
      : posterior(of),
        levels(asked.quantiles),
        density(of.density(points)),
        quantiles(of.quantiles(levels)),
        covariance(asked.covariance ? of.covariance() : std::vector<double>()),
        samples(of.sample(asked.samples)) {}

  /// The rows of d numbers in `all`.
  [[nodiscard]] std::vector<std::span<const double>> rows_of(const std::vector<double>& all) const {
    std::vector<std::span<const double>> rows;
    const std::size_t d = posterior.mean().size();
    for (std::size_t first = 0; first < all.size(); first += d)
      rows.push_back(std::span(all).subspan(first, d));
    return rows;
  }

  [[nodiscard]] std::vector<Column> columns() const {
    std::vector<Column> all{{"mean", posterior.mean()}, {"std", posterior.std()}};
    for (std::size_t n = 0; const auto row : rows_of(quantiles))
      all.push_back({fmt::format("q{}_", levels[n++]), row});
    for (int n = 0; const auto row : rows_of(covariance)) all.push_back({fmt::format("cov{}_", n++), row});
    for (int n = 0; const auto row : rows_of(samples)) all.push_back({fmt::format("sample{}_", n++), row});
    return all;
  }

  const Posterior& posterior;
  std::vector<double> levels;
  std::vector<double> density;
  std::vector<double> quantiles;
  std::vector<double> covariance;
  std::vector<double> samples;
};

/// A file's name need not be UTF-8.
std::string dumped(const nlohmann::ordered_json& json) {
  return json.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
}

/// One object, which is left open until the end, with a line for each posterior.
std::string json_lines(const Summary& summary, bool first) {
  const Posterior& posterior = summary.posterior;
  nlohmann::ordered_json json{{"t", posterior.t()},
                              {"mean", posterior.mean()},
                              {"std", posterior.std()},
                              {"log_likelihood", posterior.log_likelihood()},
                              {"density", summary.density}};
  for (std::size_t n = 0; const auto row : summary.rows_of(summary.quantiles))
    json["quantiles"][fmt::format("{}", summary.levels[n++])] = std::vector(row.begin(), row.end());
  for (const auto& [name, all] :
       {std::pair{"covariance", &summary.covariance}, {"samples", &summary.samples}}) {
    for (const auto row : summary.rows_of(*all)) json[name].push_back(std::vector(row.begin(), row.end()));
  }
  return (first ? R"({"posteriors":[)" : ",") + dumped(json) + "\n";
}

std::string csv_lines(const Summary& summary, bool first) {
  std::string header = "t";
  std::string line = fmt::format("{}", summary.posterior.t());
  const auto add = [&](const Column& column) {
    for (std::size_t i = 0; i < column.values.size(); ++i) {
      header += fmt::format(",{}{}", column.name, i);
      line += fmt::format(",{}", column.values[i]);
    }
  };
  std::ranges::for_each(summary.columns(), add);
  add({"density", summary.density});
  return fmt::format("{}{},{}\n", first ? header + ",log_likelihood\n" : "", line,
                     summary.posterior.log_likelihood());
}

/// A line for each coordinate. What belongs to them all stands in the first.
std::string table_lines(const Summary& summary, bool first) {
  const std::vector<Column> columns = summary.columns();
  std::string text;
  if (first) {
    text = fmt::format("{:>12} {:>6}", "t", "");
    for (const Column& column : columns)
      text += fmt::format(" {:>12}", column.name.substr(0, column.name.find('_')));
    text += "  log-likelihood";
    for (std::size_t n = 0; n < summary.density.size(); ++n)
      text += fmt::format(" {:>12}", fmt::format("density{}", n));
    text += '\n';
  }
  for (std::size_t i = 0; i < summary.posterior.mean().size(); ++i) {
    text += fmt::format("{:>12} {:>6}", i == 0 ? fmt::format("{:.12g}", summary.posterior.t()) : "",
                        fmt::format("x[{}]", i));
    for (const Column& column : columns) text += fmt::format(" {:>12.5g}", column.values[i]);
    if (i == 0) text += fmt::format(" {:>15.3f}", summary.posterior.log_likelihood());
    for (std::size_t n = 0; i == 0 && n < summary.density.size(); ++n)
      text += fmt::format(" {:>12.4g}", summary.density[n]);
    text += '\n';
  }
  return text;
}

}  // namespace

FilterReport::FilterReport(const Arguments& arguments, const StateSpaceModel& model)
    : arguments_(arguments), name_(model.name()), dim_(model.dim()), drawn_(arguments.filter.coordinates) {
  for (const std::vector<double>& x : places_of(arguments, dim_))
    points_.insert(points_.end(), x.begin(), x.end());
  if (arguments.filter.samples < 0) throw InputError("--samples must be 0 or more");
  if (arguments.filter.plot.empty()) return;
  check_picture_name(arguments.filter.plot);
  if (drawn_.size() > most_panels)
    throw InputError(fmt::format("--coordinate takes at most {}", most_panels));
  for (int i = 0; arguments.filter.coordinates.empty() && i < std::min(dim_, usual_panels); ++i)
    drawn_.push_back(i);
  for (const int i : drawn_) {
    if (i < 0 || i >= dim_)
      throw InputError(fmt::format("--coordinate must be from 0 to {}, not {}", dim_ - 1, i));
    const bool labelled = panels_.empty();
    panels_.push_back(
        {fmt::format("x[{}]", i),
         {{labelled ? "± 2 std" : "", Style::band, 0}, {labelled ? "mean" : "", Style::line, 0}}});
  }
}

void FilterReport::add(const Posterior& posterior) {
  const Summary summary(posterior, arguments_.filter, points_);
  const bool first = rows_++ == 0;
  switch (arguments_.format) {
    case Format::table: print(table_lines(summary, first)); break;
    case Format::json: print(json_lines(summary, first)); break;
    case Format::csv: print(csv_lines(summary, first)); break;
  }
  warn(posterior.warnings());
  for (std::size_t n = 0; n < panels_.size(); ++n) {
    const double mean = posterior.mean()[drawn_[n]];
    const double reach = 2 * posterior.std()[drawn_[n]];
    panels_[n].series[0].rows.push_back({posterior.t(), mean - reach, mean + reach});
    panels_[n].series[1].rows.push_back({posterior.t(), mean});
  }
}

void FilterReport::warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    if (std::ranges::count(warnings_, warning) > 0) continue;
    const bool kept = warnings_.size() < most_warnings;
    // Whoever watches a stream must hear of each as it happens.
    if (kept || arguments_.filter.observations == "-") say("warning", warning);
    if (kept) warnings_.push_back(warning);
    unsaid_ += kept ? 0 : 1;
  }
}

void FilterReport::finish(Backend backend, const std::string& failure) {
  if (unsaid_ > 0)
    say("warning", warnings_.emplace_back(count_of(unsaid_, "more warning") + " came after the first ones"));
  if (arguments_.format == Format::json && (rows_ > 0 || failure.empty())) {
    nlohmann::ordered_json rest{
        {"model", name_}, {"dim", dim_}, {"backend", backend_name(backend)}, {"warnings", warnings_}};
    if (!failure.empty()) rest["error"] = failure;
    print(fmt::format("{}],{}\n", rows_ == 0 ? R"({"posteriors":[)" : "", dumped(rest).substr(1)));
  }
  if (panels_.empty() || !failure.empty()) return;
  if (rows_ < 2) throw InputError("--plot needs the law at two times or more; give several --time");
  draw({name_, "t", "", false, panels_}, arguments_.filter.plot);
}

}  // namespace cuspde::cli
