#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include <cuspde/machine.hpp>
#include <cuspde/solution.hpp>

#include "host/cli/arguments.hpp"

namespace cuspde::cli {

inline constexpr std::array quantile_levels{0.05, 0.25, 0.5, 0.75, 0.95};

struct Point {
  double t = 0;
  std::vector<double> x;
};

/// Those of --at and --points.
std::vector<std::vector<double>> places_of(const Arguments& arguments, int dim);

/// Each time with each point that the arguments name. Throws InputError for one that `problem` lacks.
std::vector<Point> points_of(const Arguments& arguments, const Problem& problem);

/// One path's values at all the points. Neighbours that share a time are evaluated together.
std::vector<Evaluation> evaluate_all(const Solution& solution, int path, std::span<const Point> points,
                                     const Query& query = {});

/// What `solve` and `eval` print, whatever the format.
struct Report {
  Solution solution;
  std::vector<Point> points;
  /// [path][point].
  std::vector<std::vector<Evaluation>> entries{};
  /// One for each point, if there are several paths.
  std::vector<Statistics> statistics{};
  std::vector<std::string> warnings{};
  bool refined = false;
  double seconds = 0;
};

Report make_report(const Solution& solution, std::vector<Point> points, const Query& query);

/// Gathers the warnings of many values, so that each is said once, with the first point that drew it.
class PointWarnings {
 public:
  /// Takes the warnings of all paths at one point.
  void add(const Point& point, std::vector<std::string> warnings);
  [[nodiscard]] std::vector<std::string> lines() const;

 private:
  struct Group {
    std::string warning;
    Point first;
    std::size_t points = 0;
  };
  std::vector<Group> groups_;
};

/// One number if all coordinates are equal, and otherwise the first few.
std::string point_label(const std::vector<double>& x);
const char* backend_name(Backend backend);

std::string as_table(const Report& report);
std::string as_csv(const Report& report);
std::string as_json(const Report& report);
std::string as_json(const Machine& machine);

}  // namespace cuspde::cli
