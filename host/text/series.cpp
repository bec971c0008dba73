#include "host/text/series.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"
#include "host/text/header.hpp"
#include "host/text/number.hpp"

namespace cuspde {
namespace {

std::size_t numbers_in(const TextRow& row) {
  return std::ranges::count_if(row.cells,
                               [](std::string_view cell) { return parse_number(cell).has_value(); });
}

/// How many numbers most rows have. A later row breaks a tie, since titles come first.
std::size_t usual_numbers(const std::vector<TextRow>& rows) {
  std::map<std::size_t, std::size_t> tally;
  std::size_t usual = 0;
  for (const TextRow& row : rows) {
    if (const std::size_t count = numbers_in(row); count > 0 && ++tally[count] >= tally[usual]) usual = count;
  }
  return usual;
}

/// One column with decimal commas has been cut in two. It shows, since the first part is then no time: it is
/// -0, or mostly stays the same.
void rejoin_one_column(TextCells& cells) {
  if (cells.separator != ',') return;
  std::vector<TextRow*> split;
  std::size_t repeats = 0;
  bool negative_zero = false;
  for (TextRow& row : cells.rows) {
    if (row.cells.size() < 2 || numbers_in(row) < row.cells.size()) continue;
    if (row.cells.size() > 2 || row.text.find('.') != std::string_view::npos || !parse_number(row.text))
      return;
    repeats += !split.empty() && split.back()->cells[0] == row.cells[0] ? 1 : 0;
    negative_zero = negative_zero || (row.cells[0] == "-0" && row.cells[1] != "0" && !split.empty());
    split.push_back(&row);
  }
  if (!negative_zero && 2 * repeats < split.size()) return;
  for (TextRow* row : split) row->cells = {trimmed(row->text)};
  if (!split.empty()) cells.separator = ';';
}

/// The rows that hold a series each, if there are few enough for `values` of them, the times and a header.
std::vector<TextRow> long_rows(const std::vector<TextRow>& rows, std::size_t values) {
  std::size_t longest = 0;
  for (const TextRow& row : rows) longest = std::max(longest, numbers_in(row));
  if (longest <= values + 1) return {};
  std::vector<TextRow> found;
  for (const TextRow& row : rows) {
    const std::size_t numbers = numbers_in(row);
    // Names such as t, B1, B2 say that the series run down the page.
    if (numbers == 0 && row.cells.size() >= longest && std::ranges::any_of(row.cells, names_time)) return {};
    const bool title = found.empty() && row.cells.size() < longest &&
                       (row.cells.size() == 1 || 2 * numbers <= row.cells.size());
    if (numbers > 0 && !title) found.push_back(row);
    if (found.size() > values + 2) return {};
  }
  const bool numbered = !found.empty() && counts(std::span(found[0].cells).subspan(1));
  const bool has_header = numbered || (!found.empty() && counts(found[0].cells));
  if (found.size() < values || (found.size() == values + 2 && !has_header)) return {};
  return found;
}

TextCells transposed(const std::vector<TextRow>& rows, char separator, std::string_view name) {
  const std::size_t length = rows[0].cells.size();
  if (length > limits::table_rows)
    throw InputError(fmt::format("{}: the limit is {} columns", printable(name), limits::table_rows));
  TextCells turned{.separator = separator, .rows = std::vector<TextRow>(length), .layout = Layout::columns};
  for (const TextRow& row : rows) {
    if (row.cells.size() != length) {
      refuse_row(name, Layout::rows, row.line,
                 fmt::format("there are {}, but row {} has {}", counted(row.cells.size(), "cell"),
                             rows[0].line, length),
                 "With the times in one row and the values in the next, the rows must be equally long.");
    }
    for (std::size_t at = 0; at < length; ++at) turned.rows[at].cells.push_back(row.cells[at]);
  }
  for (std::size_t at = 0; at < length; ++at) {
    turned.rows[at].line = at + 1;
    turned.rows[at].text = rows[0].cells[at];
  }
  return turned;
}

NumberTable read_text(TextCells cells, std::string_view name, const TableShape& timed) {
  const std::size_t values = timed.columns - 1;
  try {
    return read_table(cells, name, timed);
  } catch (const InputError&) {
    if (usual_numbers(cells.rows) == values)
      return read_table(std::move(cells), name, {.columns = values, .series = true, .advice = timed.advice});
    if (cells.layout == Layout::columns) throw;
    const std::vector<TextRow> across = long_rows(cells.rows, values);
    if (across.empty()) throw;
    return read_text(transposed(across, cells.separator, name), name, timed);
  }
}

NumberTable read_array(NpyArray array, std::string_view name, std::size_t values, const std::string& advice) {
  const auto fits = [&](std::size_t width, std::size_t length) {
    return (width == values || width == values + 1) && length > 1;
  };
  if (!fits(array.columns, array.rows) && fits(array.rows, array.columns))
    return table_of(array.transposed(), Layout::columns, name);
  if (array.columns != values && array.columns != values + 1) {
    throw InputError(fmt::format("{}: the array has {} and {}\n  {}", printable(name),
                                 counted(array.rows, "row"), counted(array.columns, "column"), advice));
  }
  return table_of(std::move(array), Layout::array, name);
}

}  // namespace

NumberTable parse_series(std::string_view bytes, std::string_view name, std::size_t values,
                         const std::string& advice) {
  if (is_npy(bytes)) return read_array(parse_npy(bytes, name), name, values, advice);
  const std::string text = plain(decode(bytes, name));
  TextCells cells = split_into_cells(text, name);
  if (values == 1) rejoin_one_column(cells);
  return read_text(std::move(cells), name,
                   {.columns = values + 1, .timed = true, .series = true, .advice = advice});
}

}  // namespace cuspde
