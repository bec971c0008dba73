#include "host/cli/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/points.hpp>

#include "host/cli/console.hpp"

namespace cuspde::cli {

std::vector<Point> points_of(const Arguments& arguments, const Problem& problem) {
  std::vector<std::vector<double>> places;
  for (const std::string& text : arguments.points) {
    try {
      places.push_back(parse_point(text, problem.dim()));
    } catch (const InputError& error) {
      throw InputError(fmt::format("--at: {}", error.what()));
    }
  }
  for (const std::string& file : arguments.point_files) {
    const auto warn = [](const std::string& doubt) { say("warning", doubt); };
    std::ranges::move(load_points(file, problem.dim(), warn), std::back_inserter(places));
  }
  if (places.empty()) places.push_back(problem.centre());

  std::vector<Point> points;
  for (const double t : arguments.times.empty() ? std::vector{problem.answer_time()} : arguments.times) {
    if (t < 0 || t > problem.horizon()) {
      throw InputError(fmt::format("--time must be from 0 to the horizon, {}, not {}", problem.horizon(), t));
    }
    for (const std::vector<double>& x : places) points.push_back({t, x});
  }
  return points;
}

Report make_report(const Solution& solution, std::vector<Point> points, bool z) {
  Report report{.solution = solution, .points = std::move(points), .warnings = solution.warnings()};
  report.entries.resize(solution.paths());
  PointWarnings gathered;
  for (const Point& point : report.points) {
    std::vector<std::string> warnings;
    for (int path = 0; path < solution.paths(); ++path) {
      Report::Entry& entry = report.entries[path].emplace_back();
      entry.value = solution.evaluate(path, point.t, point.x);
      if (z) entry.z = solution.z_at(path, point.t, point.x);
      std::ranges::move(entry.value.warnings, std::back_inserter(warnings));
    }
    gathered.add(point, std::move(warnings));
    if (solution.paths() > 1)
      report.statistics.push_back(solution.statistics(point.t, point.x, quantile_levels));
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
