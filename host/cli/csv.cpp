#include <fmt/compile.h>

#include <algorithm>

#include "host/cli/report.hpp"

namespace cuspde::cli {

// Only numbers and fixed names are written, so a spreadsheet finds no text of the user's to take for a
// formula.
std::string as_csv(const Report& report) {
  const int dim = report.solution.problem().dim();
  const int components = report.solution.problem().components();
  const Evaluation& first = report.entries.front().front();

  std::string text = "path,t";
  const auto add_names = [&](const std::string& name, int count) {
    for (int i = 0; i < count; ++i) text += fmt::format(",{}{}", name, i);
  };
  add_names("x", dim);
  for (const char* name : {"u", "std", "exact", "error"}) add_names(name, components);
  for (int j = 0; !first.z.empty() && j < components; ++j) add_names(fmt::format("z{}_", j), dim);
  for (int j = 0; !first.gradient.empty() && j < components; ++j)
    add_names(fmt::format("gradient{}_", j), dim);
  if (first.value.binds) add_names("binds", components);
  text += '\n';

  constexpr std::size_t cell_bytes = 24;
  text.reserve(report.entries.size() * report.points.size() * (std::ranges::count(text, ',') + 1) *
               cell_bytes);
  const auto add_numbers = [&](const std::vector<double>& numbers) {
    for (const double number : numbers) {
      std::array<char, 32> cell{','};
      text.append(cell.data(), fmt::format_to(cell.data() + 1, FMT_COMPILE("{}"), number));
    }
  };
  for (std::size_t path = 0; path < report.entries.size(); ++path) {
    for (std::size_t point = 0; point < report.points.size(); ++point) {
      const auto& [value, z, gradient] = report.entries[path][point];
      text += fmt::format("{},{}", path, report.points[point].t);
      add_numbers(report.points[point].x);
      add_numbers(value.u);
      for (const auto* numbers : {&value.std, &value.exact, &value.error}) {
        if (*numbers) {
          add_numbers(**numbers);
        } else {
          text.append(components, ',');
        }
      }
      add_numbers(z);
      add_numbers(gradient);
      if (value.binds) add_numbers(*value.binds);
      text += '\n';
    }
  }
  return text;
}

}  // namespace cuspde::cli
