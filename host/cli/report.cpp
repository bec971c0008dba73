#include "host/cli/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/points.hpp>

#include "host/cli/console.hpp"

namespace cuspde::cli {

std::vector<std::vector<double>> places_of(const Arguments& arguments, int dim) {
  std::vector<std::vector<double>> places;
  for (const std::string& text : arguments.points) {
    try {
      places.push_back(parse_point(text, dim));
    } catch (const InputError& error) {
      throw InputError(fmt::format("--at: {}", error.what()));
    }
  }
  for (const std::string& file : arguments.point_files) {
    const auto warn = [](const std::string& doubt) { say("warning", doubt); };
    std::ranges::move(load_points(file, dim, warn), std::back_inserter(places));
  }
  return places;
}

std::vector<Point> points_of(const Arguments& arguments, const Problem& problem) {
  std::vector<std::vector<double>> places = places_of(arguments, problem.dim());
  if (places.empty()) places.push_back(problem.centre());

  std::vector<Point> points;
  for (const double t : arguments.times.empty() ? std::vector{problem.answer_time()} : arguments.times) {
    if (t < 0 || t > problem.horizon()) {
      throw InputError(fmt::format("--time must be from 0 to the horizon, {}, not {}", problem.horizon(), t));
    }
    points.reserve(points.size() + places.size());
    for (const std::vector<double>& x : places) {
      problem.check_point(t, x);
      points.push_back({t, x});
    }
  }
  return points;
}

std::vector<Evaluation> evaluate_all(const Solution& solution, int path, std::span<const Point> points,
                                     const Query& query) {
  std::vector<Evaluation> values;
  for (auto point = points.begin(); point != points.end();) {
    const double t = point->t;
    std::vector<double> places;
    for (; point != points.end() && point->t == t; ++point)
      places.insert(places.end(), point->x.begin(), point->x.end());
    std::ranges::move(solution.evaluate_many(path, t, places, query), std::back_inserter(values));
  }
  return values;
}

Report make_report(const Solution& solution, std::vector<Point> points, const Query& query) {
  Report report{.solution = solution,
                .points = std::move(points),
                .warnings = solution.warnings(),
                .refined = query.refine};
  for (int path = 0; path < solution.paths(); ++path)
    report.entries.push_back(evaluate_all(solution, path, report.points, query));
  PointWarnings gathered;
  for (std::size_t point = 0; point < report.points.size(); ++point) {
    std::vector<std::string> warnings;
    std::vector<std::vector<double>> values;
    for (std::vector<Evaluation>& path : report.entries) {
      std::ranges::move(path[point].value.warnings, std::back_inserter(warnings));
      values.push_back(path[point].value.u);
    }
    gathered.add(report.points[point], std::move(warnings));
    if (values.size() > 1) report.statistics.push_back(statistics_of(values, quantile_levels));
  }
  std::ranges::move(gathered.lines(), std::back_inserter(report.warnings));
  return report;
}

void PointWarnings::add(const Point& point, std::vector<std::string> warnings) {
  std::ranges::sort(warnings);
  warnings.erase(std::unique(warnings.begin(), warnings.end()), warnings.end());
  for (std::string& warning : warnings) {
    const auto group = std::ranges::find(groups_, warning, &Group::warning);
    if (group == groups_.end()) {
      groups_.push_back({std::move(warning), point, 1});
    } else {
      ++group->points;
    }
  }
}

std::vector<std::string> PointWarnings::lines() const {
  std::vector<std::string> lines;
  for (const auto& [warning, first, points] : groups_) {
    const std::string others = points > 1 ? ", and " + count_of(points - 1, "more point") : "";
    lines.push_back(fmt::format("t = {:g}, x = {}{}: {}", first.t, point_label(first.x), others, warning));
  }
  return lines;
}

std::string point_label(const std::vector<double>& x) {
  constexpr std::size_t most = 5;
  if (std::ranges::count(x, x.front()) == std::ssize(x)) return fmt::format("{:g}", x.front());
  if (x.size() <= most) return fmt::format("{:g}", fmt::join(x, ","));
  return fmt::format("{:g},...", fmt::join(std::span(x).first(most - 1), ","));
}

const char* backend_name(Backend backend) { return backend == Backend::cuda ? "cuda" : "cpu"; }

}  // namespace cuspde::cli
