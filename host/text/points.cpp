#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>
#include <cuspde/points.hpp>

#include "host/text/characters.hpp"
#include "host/text/number.hpp"
#include "host/text/table.hpp"

namespace cuspde {
namespace {

std::size_t checked(int dim) {
  if (dim < 1 || dim > limits::dim) {
    throw InputError(fmt::format("dim must be from 1 to {}, not {}", limits::dim, dim));
  }
  return static_cast<std::size_t>(dim);
}

}  // namespace

std::vector<std::vector<double>> load_points(const std::filesystem::path& file, int dim) {
  return load_points(file, dim, [](const std::string& /*doubt*/) {});
}

std::vector<std::vector<double>> load_points(const std::filesystem::path& file, int dim,
                                             const std::function<void(const std::string&)>& warn) {
  const TableShape shape{
      .columns = checked(dim),
      .advice = fmt::format("Each row of a point file holds {}.", counted(checked(dim), "coordinate"))};
  const NumberTable table = load_table(file, "point file", shape);
  for (const std::string& doubt : table.doubts) warn(fmt::format("{}: {}", printable(file.string()), doubt));
  std::vector<std::vector<double>> points;
  for (auto row = table.values.begin(); row != table.values.end(); row += dim)
    points.emplace_back(row, row + dim);
  return points;
}

std::vector<double> parse_point(std::string_view text, int dim) {
  const std::size_t count = checked(dim);
  const std::string ascii = plain(text);
  std::string_view rest = trimmed(ascii);
  if ((rest.starts_with('(') && rest.ends_with(')')) || (rest.starts_with('[') && rest.ends_with(']'))) {
    rest = rest.substr(1, rest.size() - 2);
  }
  const std::string advice = dim == 1
                                 ? "give one number, with a decimal point"
                                 : fmt::format("give one number for all coordinates, or {} with commas", dim);
  std::vector<double> point;
  for (std::size_t start = 0; start <= rest.size();) {
    const std::size_t end = std::min(rest.find(',', start), rest.size());
    const std::string_view cell = trimmed(rest.substr(start, end - start));
    const auto value = cell.find(' ') == std::string_view::npos ? parse_number(cell) : std::nullopt;
    if (!value || !std::isfinite(*value)) {
      throw InputError(fmt::format("{} in the point {} is not a finite number; {}", in_quotes(cell),
                                   in_quotes(text), advice));
    }
    point.push_back(*value);
    start = end + 1;
  }
  if (point.size() != 1 && point.size() != count) {
    throw InputError(fmt::format("the point {} has {} coordinates, but the dimension is {}; {}",
                                 in_quotes(text), point.size(), dim, advice));
  }
  point.resize(count, point[0]);
  return point;
}

}  // namespace cuspde
