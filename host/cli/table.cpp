#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/cli/console.hpp"
#include "host/cli/report.hpp"

namespace cuspde::cli {
namespace {

using Optional = std::optional<std::vector<double>>;

/// Right-aligned columns, filled a row at a time. The first row's cells name them.
class Table {
 public:
  void start_row() { rows_.emplace_back(); }

  void add(const std::string& heading, std::string cell) {
    if (rows_.size() == 2) rows_.front().push_back(heading);
    rows_.back().push_back(std::move(cell));
  }

  [[nodiscard]] std::string text() const {
    std::vector<std::size_t> widths(rows_.front().size());
    for (const auto& row : rows_) {
      for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size());
    }
    std::string text;
    for (const auto& row : rows_) {
      for (std::size_t i = 0; i < row.size(); ++i)
        text += fmt::format("{:>{}}", row[i], widths[i] + (i > 0 ? 3 : 0));
      text += '\n';
    }
    return text;
  }

 private:
  std::vector<std::vector<std::string>> rows_{{}};
};

std::string precise(double value) { return fmt::format("{:#.7g}", value); }
std::string precise(const Optional& values, int j) { return values ? precise((*values)[j]) : "-"; }
std::string rough(const Optional& values, int j) {
  return values ? fmt::format("{:.1e}", (*values)[j]) : "-";
}

std::string ratio(double error, double size) {
  return std::isfinite(error / size) ? fmt::format("{:.1e}", std::abs(error / size)) : "-";
}

/// Starts a row for each component, at one point and on one path or on none, and has `fill` finish it.
template <class Fill>
void add_rows(Table& table, const Report& report, const Point& point, std::optional<int> path, Fill fill) {
  const int components = report.solution.problem().components();
  for (int j = 0; j < components; ++j) {
    table.start_row();
    table.add("t", fmt::format("{:g}", point.t));
    table.add("x", point_label(point.x));
    if (path) table.add("path", std::to_string(*path));
    if (components > 1) table.add("component", std::to_string(j));
    fill(j);
  }
}

template <class Fill>
void add_all_rows(Table& table, const Report& report, Fill fill) {
  for (std::size_t point = 0; point < report.points.size(); ++point) {
    for (int path = 0; path < report.solution.paths(); ++path) {
      add_rows(table, report, report.points[point], path,
               [&](int j) { fill(report.entries[path][point], j); });
    }
  }
}

std::string title(const Report& report) {
  const Solution& s = report.solution;
  return fmt::format("{}: d = {}, {}, {}, {} each, seed {}, {} back end, {:.2f} s{}\n",
                     harmless(s.problem().name()), s.problem().dim(), count_of(s.steps(), "step"),
                     count_of(s.paths(), "path"), count_of(s.runs(), "run"), s.seed(),
                     backend_name(s.backend()), report.seconds,
                     s.accuracy() ? fmt::format(", accuracy {:.1e}", *s.accuracy()) : "");
}

std::string values(const Report& report) {
  const bool has_exact = std::ranges::any_of(
      report.entries.front(), [](const Evaluation& entry) { return entry.value.exact.has_value(); });
  const bool has_error = std::ranges::any_of(report.entries, [](const std::vector<Evaluation>& path) {
    return std::ranges::any_of(path, [](const Evaluation& entry) { return entry.value.error.has_value(); });
  });
  Table table;
  double errors = 0;
  double sizes = 0;
  int compared = 0;
  add_all_rows(table, report, [&](const Evaluation& entry, int j) {
    const Value& value = entry.value;
    table.add("mean u", precise(value.u[j]));
    table.add("std", rough(value.std, j));
    if (has_error) table.add(report.refined ? "95% within" : "estimated error", rough(value.error, j));
    if (value.binds) {
      constexpr std::array sides{"lower", "-", "upper"};
      table.add("obstacle", sides.at(static_cast<std::size_t>((*value.binds)[j] + 1)));
    }
    if (!has_exact) return;
    table.add("exact", precise(value.exact, j));
    table.add("relative error", value.exact ? ratio(value.u[j] - (*value.exact)[j], (*value.exact)[j]) : "-");
    if (!value.exact) return;
    errors = std::hypot(errors, value.u[j] - (*value.exact)[j]);
    sizes = std::hypot(sizes, (*value.exact)[j]);
    ++compared;
  });
  if (compared < 2) return table.text();
  return fmt::format("{}\nRelative root-mean-square error: {}\n", table.text(), ratio(errors, sizes));
}

std::string statistics(const Report& report) {
  Table table;
  for (std::size_t point = 0; point < report.points.size(); ++point) {
    const Statistics& over_paths = report.statistics[point];
    add_rows(table, report, report.points[point], std::nullopt, [&](int j) {
      table.add("mean", precise(over_paths.mean[j]));
      table.add("standard error", rough(over_paths.standard_errors.value().mean, j));
      table.add("std", fmt::format("{:#.4g}", (*over_paths.std)[j]));
      for (std::size_t level = 0; level < quantile_levels.size(); ++level) {
        table.add(fmt::format("{:g}%", 100 * quantile_levels[level]),
                  fmt::format("{:#.5g}", over_paths.quantiles[level][j]));
      }
    });
  }
  return "\nOver the paths:\n" + table.text();
}

std::string slopes(const Report& report, const char* name, std::vector<double> Evaluation::* rows) {
  if ((report.entries.front().front().*rows).empty()) return {};
  const int dim = report.solution.problem().dim();
  Table table;
  add_all_rows(table, report, [&](const Evaluation& entry, int j) {
    for (int i = 0; i < dim; ++i)
      table.add(fmt::format("{}[{}]", name, i), fmt::format("{:#.5g}", (entry.*rows)[j * dim + i]));
  });
  return "\n" + table.text();
}

}  // namespace

std::string as_table(const Report& report) {
  std::string text = title(report) + "\n" + values(report);
  text += slopes(report, "z", &Evaluation::z) + slopes(report, "gradient", &Evaluation::gradient);
  if (!report.statistics.empty()) text += statistics(report);
  return text;
}

}  // namespace cuspde::cli
