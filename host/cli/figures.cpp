#include "host/cli/figures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <utility>

#include <cuspde/errors.hpp>

namespace cuspde::cli {
namespace {

constexpr int default_paths = 6;
constexpr int most_paths = 24;
constexpr int points_drawn = 101;
constexpr int map_side = 61;

/// A point, and where it goes on the horizontal axis.
struct Abscissa {
  double position = 0;
  Point point;
};

/// One path's computed and exact values.
struct Curves {
  Series computed;
  Series exact;
  /// Whether an obstacle binds, for each computed value.
  std::vector<bool> binds{};

  /// Those of `rows`, one for each computed value, at which it does.
  [[nodiscard]] Series bound(const std::vector<std::vector<double>>& rows, bool labelled = true) const {
    Series series{labelled ? "on the obstacle" : "", Style::crosses};
    for (std::size_t n = 0; n < rows.size(); ++n) {
      if (binds[n]) series.rows.push_back({rows[n][0], rows[n][1]});
    }
    return series;
  }
};

void check_flag(const char* flag, int index, int count) {
  if (index < 0 || index >= count) {
    throw InputError(
        fmt::format("{} must be from 0 to {} for this solution, not {}", flag, count - 1, index));
  }
}

class Artist {
 public:
  Artist(const Solution& solution, const Arguments& arguments, PointWarnings& warnings)
      : solution_(solution),
        problem_(solution.problem()),
        plot_(arguments.plot),
        warnings_(warnings),
        origin_(points_of(arguments, problem_).front()),
        paths_(plot_.paths),
        low_(plot_.range.empty() ? problem_.low() : std::vector(problem_.dim(), plot_.range[0])),
        high_(plot_.range.empty() ? problem_.high() : std::vector(problem_.dim(), plot_.range[1])) {
    check_flag("--component", plot_.component, problem_.components());
    check_flag("--coordinate", plot_.coordinate, problem_.dim());
    for (const int path : paths_) check_flag("--path", path, solution.paths());
    if (paths_.size() > most_paths)
      throw InputError(fmt::format("--path takes at most {} paths", most_paths));
    if (paths_.empty()) {
      paths_.resize(std::min(default_paths, solution.paths()));
      std::iota(paths_.begin(), paths_.end(), 0);
    }
  }

  /// A region that is one point has nothing to show against x.
  [[nodiscard]] Picture natural_kind() const { return low_ == high_ ? Picture::time : Picture::mean; }

  /// The paper's figure, at points drawn uniformly from the region, as the training's were.
  Figure against_mean() {
    if (low_ == high_) throw no_range();
    std::mt19937 random;  // NOLINT(bugprone-random-generator-seed): the same file gives the same picture
    std::vector<Abscissa> axis;
    for (int n = 0; n < points_drawn; ++n) {
      Point point = origin_;
      for (int i = 0; i < problem_.dim(); ++i) {
        const double fraction = problem_.dim() == 1 ? n / (points_drawn - 1.0) : std::ldexp(random(), -32);
        point.x[i] = std::lerp(low_[i], high_[i], fraction);
      }
      axis.push_back({std::reduce(point.x.begin(), point.x.end()) / problem_.dim(), point});
    }
    Figure figure{title(fmt::format("t = {:g}", origin_.t)), problem_.dim() == 1 ? "x" : "mean(x)",
                  u_label()};
    std::vector<Curves> all = curves(axis);
    for (std::size_t index = 0; index < all.size(); ++index) {
      auto& [computed, exact, binds] = all[index];
      figure.panels.push_back(
          {path_label(index),
           {{"computed", Style::circles, 0, computed.rows},
            all[index].bound(computed.rows),
            {"exact", problem_.dim() == 1 ? Style::thin_line : Style::crosses, 1, std::move(exact.rows)}}});
    }
    return figure;
  }

  Figure slice() {
    const int i = plot_.coordinate;
    if (low_[i] == high_[i]) throw no_range();
    std::vector<Abscissa> axis;
    for (int n = 0; n < points_drawn; ++n) {
      Point point = origin_;
      point.x[i] = std::lerp(low_[i], high_[i], n / (points_drawn - 1.0));
      axis.push_back({point.x[i], point});
    }
    return {section_title(), fmt::format("x[{}]", i), u_label(), false, {overlay({}, curves(axis))}};
  }

  Figure map() {
    if (problem_.dim() == 1) throw InputError("a map needs two coordinates, but d is 1; use --kind slice");
    const auto [i, j] = plot_.coordinates.value_or(std::array{0, 1});
    for (const int coordinate : {i, j}) check_flag("--coordinates", coordinate, problem_.dim());
    if (i == j) throw InputError(fmt::format("--coordinates needs two that differ, not {},{}", i, j));
    if (low_[i] == high_[i] || low_[j] == high_[j]) throw no_range();
    std::vector<Abscissa> grid;
    for (int row = 0; row < map_side; ++row) {
      for (int column = 0; column < map_side; ++column) {
        Point point = origin_;
        point.x[i] = std::lerp(low_[i], high_[i], column / (map_side - 1.0));
        point.x[j] = std::lerp(low_[j], high_[j], row / (map_side - 1.0));
        grid.push_back({point.x[i], point});
      }
    }
    Figure figure{section_title(), fmt::format("x[{}]", i), fmt::format("x[{}]", j), false, {}, u_label()};
    for (Curves& path : curves(grid)) {
      Series map{"", Style::map};
      for (std::size_t n = 0; n < grid.size(); ++n) {
        map.rows.push_back({grid[n].point.x[i], grid[n].point.x[j], path.computed.rows[n][1]});
        // Marks at every point would hide the colours.
        path.binds[n] = path.binds[n] && n % map_side % 3 == 1 && n / map_side % 3 == 1;
      }
      figure.panels.push_back({path.computed.label, {map, path.bound(map.rows)}});
    }
    return figure;
  }

  Figure over_time() {
    std::vector<Abscissa> axis;
    for (const double t : solution_.grid()) axis.push_back({t, {t, origin_.x}});
    std::vector<Curves> all = curves(axis);
    Panel panel;
    if (solution_.paths() > 1) {
      Series band{"5% to 95%", Style::band};
      Series mean{fmt::format("mean of {}", solution_.paths()), Style::line};
      for (const auto& [t, point] : axis) {
        const Statistics over_paths = solution_.statistics(t, point.x, std::array{0.05, 0.95});
        const int j = plot_.component;
        band.rows.push_back({t, over_paths.quantiles[0][j], over_paths.quantiles[1][j]});
        mean.rows.push_back({t, over_paths.mean[j]});
      }
      panel.series = {std::move(band), std::move(mean)};
      // Beside the band, the single paths are only examples.
      for (auto& [computed, exact, binds] : all) {
        computed.style = Style::thin_line;
        exact.rows.clear();
      }
    }
    return {title("x = " + point_label(origin_.x)), "t", u_label(), false, {overlay(panel, std::move(all))}};
  }

  Figure loss() {
    Figure figure{title("the loss that each step reached"), "t", "mean squared residual", true, {{}}};
    for (std::size_t index = 0; index < paths_.size(); ++index) {
      for (int run = 0; run < std::min(solution_.runs(), most_paths); ++run) {
        Series series{run == 0 ? path_label(index) : "", solution_.steps() > 1 ? Style::line : Style::circles,
                      static_cast<int>(index)};
        for (const Training& step : solution_.training(paths_[index], run)) {
          series.rows.push_back({step.t, step.loss});
          figure.logarithmic = figure.logarithmic && step.loss > 0;
        }
        figure.panels.front().series.push_back(std::move(series));
      }
    }
    return figure;
  }

 private:
  static InputError no_range() {
    return InputError{"the region has no width to plot along; give --range LOW,HIGH, or use --kind time"};
  }

  [[nodiscard]] std::string title(const std::string& detail) const {
    return fmt::format("{}, d = {}: {}", problem_.name(), problem_.dim(), detail);
  }

  [[nodiscard]] std::string section_title() const {
    return title(fmt::format("t = {:g}, through x = {}", origin_.t, point_label(origin_.x)));
  }

  [[nodiscard]] std::string u_label() const {
    return problem_.components() == 1 ? "u" : fmt::format("u[{}]", plot_.component);
  }

  [[nodiscard]] std::string path_label(std::size_t index) const {
    return fmt::format("path {}", paths_[index]);
  }

  std::vector<Curves> curves(const std::vector<Abscissa>& axis) {
    std::vector<Curves> all;
    all.reserve(paths_.size());
    for (std::size_t index = 0; index < paths_.size(); ++index) {
      all.push_back({{path_label(index), Style::line, static_cast<int>(index)}, {"", Style::dashed_line}});
    }
    std::vector<Point> points;
    std::ranges::transform(axis, std::back_inserter(points), &Abscissa::point);
    std::vector<std::vector<Evaluation>> values;
    values.reserve(paths_.size());
    for (const int path : paths_) values.push_back(evaluate_all(solution_, path, points));
    for (std::size_t n = 0; n < axis.size(); ++n) {
      const auto& [position, point] = axis[n];
      std::vector<std::string> warnings;
      for (std::size_t index = 0; index < paths_.size(); ++index) {
        Value& value = values[index][n].value;
        all[index].computed.rows.push_back({position, value.u[plot_.component]});
        all[index].binds.push_back(value.binds && (*value.binds)[plot_.component] != 0);
        if (value.exact) all[index].exact.rows.push_back({position, (*value.exact)[plot_.component]});
        std::ranges::move(value.warnings, std::back_inserter(warnings));
      }
      warnings_.add(point, std::move(warnings));
    }
    return all;
  }

  static Panel overlay(Panel panel, std::vector<Curves> all) {
    all.back().exact.label = "exact";
    for (Curves& path : all) panel.series.push_back(path.computed);
    for (Curves& path : all) panel.series.push_back(path.bound(path.computed.rows, &path == all.data()));
    for (Curves& path : all) panel.series.push_back(std::move(path.exact));
    return panel;
  }

  const Solution& solution_;
  const Problem& problem_;
  const PlotArguments& plot_;
  PointWarnings& warnings_;
  /// What a picture does not vary.
  Point origin_;
  std::vector<int> paths_;
  std::vector<double> low_;
  std::vector<double> high_;
};

}  // namespace

Figure make_figure(const Solution& solution, const Arguments& arguments, PointWarnings& warnings) {
  Artist artist(solution, arguments, warnings);
  const Picture kind = arguments.plot.kind.value_or(artist.natural_kind());
  if (!arguments.points.empty() && (kind == Picture::mean || kind == Picture::loss)) {
    throw InputError("--at goes with --kind slice, --kind map or --kind time");
  }
  if (!arguments.times.empty() && (kind == Picture::time || kind == Picture::loss)) {
    throw InputError("--time goes with --kind mean, --kind slice or --kind map");
  }
  if (arguments.plot.coordinates && kind != Picture::map)
    throw InputError("--coordinates goes with --kind map");
  if (arguments.plot.coordinate != 0 && kind == Picture::map)
    throw InputError("a map takes --coordinates I,J, not --coordinate");
  switch (kind) {
    case Picture::mean: return artist.against_mean();
    case Picture::slice: return artist.slice();
    case Picture::map: return artist.map();
    case Picture::time: return artist.over_time();
    case Picture::loss: break;
  }
  return artist.loss();
}

}  // namespace cuspde::cli
