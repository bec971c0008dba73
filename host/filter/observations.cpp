// Tables of observations: the reader of all our tables, with gaps.

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <istream>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/filter.hpp>
#include <cuspde/limits.hpp>

#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"
#include "host/text/header.hpp"
#include "host/text/number.hpp"
#include "host/text/table.hpp"

namespace cuspde {
namespace {

constexpr std::string_view gap = "nan";
/// A stream's titles and header are kept, to read each later line as part of the same table.
constexpr std::size_t longest_preamble = std::size_t{1} << 20U;

bool is_numeric(std::string_view cell) { return parse_number(cell).has_value(); }

bool marks_gap(std::string_view cell) {
  constexpr std::array marks{"", "na", "n/a", "#n/a", "<na>", "null", "none", "missing"};
  return std::ranges::count(marks, lower_case(cell)) > 0;
}

auto first_filled(const TextRow& row) {
  return std::ranges::find_if_not(row.cells, &std::string_view::empty);
}

/// Whether it starts with a number, and is not the ",0,1" that pandas writes above unnamed columns.
bool holds_data(const TextRow& row) {
  const bool numbered = row.cells.size() > 1 && row.cells[0].empty() && row.cells[1] == "0" &&
                        counts(std::span(row.cells).subspan(1));
  return is_numeric(*first_filled(row)) && !numbered;
}

/// Spells every missing value alike. A row that ends early has gaps only if its separators show them.
void mark_gaps(TextCells& table, std::size_t columns) {
  std::size_t width = columns;
  bool full = true;
  for (const TextRow& row : table.rows) {
    if (!holds_data(row)) continue;
    width = std::max(width, row.cells.size());
    full = full && std::cmp_equal(std::ranges::count_if(row.cells, is_numeric), columns);
  }
  // Empty cells are then only there to line the columns up.
  if (full) return;
  for (TextRow& row : table.rows) {
    if (!holds_data(row)) continue;
    const std::size_t shown = table.separator == ' ' ? 0 : std::ranges::count(row.text, table.separator) + 1;
    row.cells.resize(std::max(row.cells.size(), std::min(shown, width)));
    std::replace_if(row.cells.begin() + (first_filled(row) - row.cells.cbegin()), row.cells.end(), marks_gap,
                    gap);
  }
}

/// For a model that leaves the length of y open: what the header names, or else what the rows hold.
std::size_t count_columns(TextCells table) {
  const auto data = std::ranges::find_if(table.rows, holds_data);
  const std::vector<std::string_view> above =
      data != table.rows.begin() ? std::prev(data)->cells : std::vector<std::string_view>();
  mark_gaps(table, std::max<std::size_t>(resembles_title(above) ? 0 : above.size(), 2));
  std::size_t columns = 2;
  for (const TextRow& row : table.rows) {
    if (holds_data(row))
      columns = std::max<std::size_t>(columns, std::ranges::count_if(row.cells, is_numeric));
  }
  const bool timed = std::ranges::any_of(above, names_time);
  const bool indexed =
      timed && (above.size() + 1 == columns || (above.size() == columns && names_index(above[0])));
  return std::max<std::size_t>(columns - (indexed ? 1 : 0), 2);
}

TableShape shape_for(std::size_t columns) {
  return {
      .columns = columns,
      .timed = true,
      .advice = fmt::format("Each row holds the time and then {}. An empty cell or NA is a missing value.",
                            counted(columns - 1, "value")),
      .gaps = true};
}

void check_values(std::optional<int> values) {
  if (values && *values < 1) throw InputError("the model has no [observation], so it takes no observations");
}

NumberTable read_cells(TextCells cells, std::string_view name, std::optional<int> values) {
  const std::size_t columns = values ? *values + 1 : count_columns(cells);
  mark_gaps(cells, columns);
  return read_table(std::move(cells), name, shape_for(columns));
}

NumberTable read_npy(std::string_view bytes, std::string_view name, std::optional<int> values) {
  NpyArray array = parse_npy(bytes, name, true);
  const std::size_t columns = values ? *values + 1 : std::max<std::size_t>(array.columns, 2);
  if (array.columns == columns) return table_of(std::move(array), Layout::array, name);
  throw InputError(fmt::format("{}: the array has {}\n  {}", printable(name),
                               counted(array.columns, "column"), shape_for(columns).advice));
}

Observation row_of(const NumberTable& table, std::size_t row, std::string_view name) {
  const auto numbers = std::span(table.values).subspan(row * table.columns, table.columns);
  if (std::isnan(numbers[0]))
    refuse_row(name, table.layout, table.lines[row], "the time is missing", shape_for(table.columns).advice);
  return {numbers[0], {numbers.begin() + 1, numbers.end()}, table.lines[row]};
}

}  // namespace

std::vector<Observation> load_observations(const std::filesystem::path& file, std::optional<int> values,
                                           const std::function<void(const std::string&)>& warn) {
  check_values(values);
  const std::string name = file.string();
  const std::string bytes = read_file(file, "observation file", limits::table_file_bytes);
  const std::string text = is_npy(bytes) ? "" : plain(decode(bytes, name));
  NumberTable table =
      is_npy(bytes) ? read_npy(bytes, name, values) : read_cells(split_into_cells(text, name), name, values);
  if (table.may_start_with_names)
    table.doubts.emplace_back(
        "the row 0, 1, ... is read as an observation, but may be pandas' names for the columns; delete it if "
        "so");
  if (table.header_has_a_number)
    table.doubts.emplace_back(
        "the row above the numbers is read as a header, but holds a number; mend it if it is an observation");
  for (const std::string& doubt : table.doubts) warn(fmt::format("{}: {}", printable(name), doubt));

  std::vector<Observation> rows;
  for (std::size_t row = 0; row < table.lines.size(); ++row) {
    rows.push_back(row_of(table, row, name));
    if (row == 0 || rows[row].t > rows[row - 1].t) continue;
    refuse_row(name, table.layout, rows[row].line,
               fmt::format("the time {} is not later than the one before, {}", rows[row].t, rows[row - 1].t),
               "Sort the rows by time, and put all the values of one time in one row.");
  }
  return rows;
}

void stream_observations(std::istream& lines, const std::string& name, std::optional<int> values,
                         const std::function<void(const Observation&)>& take) {
  check_values(values);
  std::string preamble;
  std::size_t kept = 0;
  bool started = false;
  std::size_t number = 0;
  for (std::string line; std::getline(lines, line);) {
    ++number;
    if (line.ends_with('\r')) line.pop_back();
    const std::string own = plain(decode(line, name));
    if (own.find('\n') != std::string::npos)
      throw InputError(
          fmt::format("{}:{}: a stream's lines must end in a line feed, and not in a carriage return alone",
                      printable(name), number));
    const std::string text = preamble + own + '\n';
    TextCells cells = split_into_cells(text, name);
    const bool has_row = !cells.rows.empty() && cells.rows.back().line > kept;
    if (!started) {
      check_size(name, "header", text.size(), longest_preamble);
      preamble = text;
      ++kept;
      started = has_row && std::ranges::any_of(cells.rows.back().cells, is_numeric) &&
                (holds_data(cells.rows.back()) || marks_gap(*first_filled(cells.rows.back())) ||
                 is_digit(first_filled(cells.rows.back())->front()));
    }
    if (!started || !has_row) continue;
    cells.rows.back().line = number;
    const NumberTable table = read_cells(std::move(cells), name, values);
    values = static_cast<int>(table.columns) - 1;
    // A header may come again.
    if (table.lines.back() == number) take(row_of(table, table.lines.size() - 1, name));
  }
  if (lines.bad()) throw InputError(fmt::format("{} could not be read", printable(name)));
  if (!started && !split_into_cells(preamble, name).rows.empty() &&
      split_into_cells(preamble, name).rows.size() > 1)
    throw InputError(fmt::format("{}: no line starts with a time", printable(name)));
}

}  // namespace cuspde
