#include "host/text/header.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <numeric>
#include <string>

#include "host/text/characters.hpp"
#include "host/text/number.hpp"

namespace cuspde {
namespace {

bool is_number(std::string_view cell) { return parse_number(cell).has_value(); }

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::ranges::count(words, lower_case(word)) > 0;
}

/// Whether the cell was meant as a number, though it may be mistyped or marked as missing.
bool resembles_number(std::string_view cell) {
  const std::size_t start = cell.find_first_not_of("+-.(<>~$'\"");
  if (start == std::string_view::npos) return !cell.empty();
  return is_digit(cell[start]) || is_number(cell) || cell.starts_with('#') ||
         is_one_of(cell, {"na", "n/a", "null", "none", "?"});
}

/// The cells after a margin of empty ones.
std::span<const std::string_view> filled(const TextRow& row) {
  return {std::ranges::find_if(row.cells, [](std::string_view cell) { return !cell.empty(); }),
          row.cells.end()};
}

/// pandas writes ",0,1" above unnamed columns, or "t,0,1" if the index has a name.
bool is_numbered_header(const TextRow& row, const TextRow& next) {
  const std::string_view corner = row.cells[0];
  return row.cells.size() > 1 && !resembles_number(corner) && !next.cells[0].empty() &&
         (corner.empty() ? row.cells[1] == "0" : names_time(corner) || names_index(corner)) &&
         counts(std::span(row.cells).subspan(1));
}

bool resembles_data(const TextRow& row, std::size_t width, char separator) {
  const auto cells = filled(row);
  if (separator == ' ' && !resembles_number(cells[0])) return false;  // a title such as "Path 1"
  const auto ends_in_real = [](std::string_view cell) {
    const std::string_view last = cell.substr(cell.rfind(' ') + 1);
    return is_number(last) && decimal_mark(last) != 0;
  };
  if (row.cells.size() == width)
    return std::ranges::any_of(cells, resembles_number) || std::ranges::any_of(cells, ends_in_real);
  return 2 * std::ranges::count_if(cells, is_number) > std::ssize(cells);
}

std::size_t usual_width(const std::vector<TextRow>& rows) {
  std::map<std::size_t, std::size_t> tally;
  std::size_t usual = 0;
  for (const TextRow& row : rows) {
    if (!std::ranges::any_of(row.cells, is_number)) continue;
    if (++tally[row.cells.size()] >= tally[usual]) usual = row.cells.size();
  }
  return usual;
}

}  // namespace

void drop_label_columns(std::vector<TextRow>& rows, std::size_t columns) {
  enum class Holds : std::uint8_t { nothing, words, numbers };
  std::vector<Holds> holds;
  if (std::ranges::none_of(rows, [&](const TextRow& row) { return row.cells.size() > columns; })) return;
  for (const TextRow& row : rows) {
    if (static_cast<std::size_t>(std::ranges::count_if(row.cells, is_number)) < columns) continue;
    holds.resize(std::max(holds.size(), row.cells.size()));
    for (std::size_t at = 0; at < row.cells.size(); ++at) {
      if (row.cells[at].empty()) continue;
      holds[at] = std::max(holds[at], resembles_number(row.cells[at]) ? Holds::numbers : Holds::words);
    }
  }
  for (TextRow& row : rows) {
    std::vector<std::string_view> kept;
    for (std::size_t at = 0; at < row.cells.size(); ++at) {
      if (at >= holds.size() || holds[at] != Holds::words) kept.push_back(row.cells[at]);
    }
    while (!kept.empty() && kept.back().empty()) kept.pop_back();
    if (!kept.empty()) row.cells = std::move(kept);
  }
}

std::vector<std::string_view> take_header(std::vector<TextRow>& rows, char separator, bool timed) {
  const std::size_t width = usual_width(rows);
  const auto is_header = [&](std::size_t at) {
    if (at + 1 == rows.size()) return false;
    if (at > 0 && rows[at - 1].cells.size() == width && !resembles_data(rows[at - 1], width, separator)) {
      return resembles_title(rows[at - 1].cells) && is_numbered_header(rows[at], rows[at + 1]) &&
             rows[at + 1].cells[0] == "0";
    }
    // A title such as "Noise, 2024". A faulty first row in its place is noted as a header with a number.
    const std::string_view corner = rows[at].cells[0];
    if (timed && !corner.empty() && is_letter(corner[0]) && !resembles_number(corner)) return true;
    return is_numbered_header(rows[at], rows[at + 1]);
  };
  std::size_t first = 0;
  while (first < rows.size() && (rows[first].cells.size() != width || is_header(first) ||
                                 !std::ranges::all_of(filled(rows[first]), is_number))) {
    ++first;
  }
  while (first > 0 && !is_header(first - 1) && resembles_data(rows[first - 1], width, separator)) --first;

  // Words between two rows of numbers are a fault in the table, and do not make the rows above a title.
  const auto is_data = [&](const TextRow& row) {
    return row.cells.size() > 1 && std::ranges::all_of(row.cells, is_number);
  };
  first = std::min<std::size_t>(first, std::ranges::find_if(rows, is_data) - rows.begin());
  if (first == 0) return {};

  // A row of units may follow the names.
  const auto is_unit = [](std::string_view cell) {
    return cell.empty() || cell.starts_with('(') || cell.starts_with('[');
  };
  const bool units = first > 1 && std::ranges::all_of(rows[first - 1].cells, is_unit);
  std::vector<std::string_view> header = rows[first - (units ? 2 : 1)].cells;
  rows.erase(rows.begin(), rows.begin() + static_cast<std::ptrdiff_t>(first));
  std::erase_if(rows, [&](const TextRow& row) { return row.cells == header; });
  return header;
}

bool names_time(std::string_view name) {
  return is_one_of(trimmed(name.substr(0, name.find_first_of("(["))), {"t", "time", "times", "time_s"});
}

bool resembles_title(std::span<const std::string_view> cells) {
  const auto is_phrase = [](std::string_view cell) { return cell.find(' ') != std::string_view::npos; };
  return std::ranges::any_of(cells, is_phrase) && std::ranges::none_of(cells, names_time);
}

bool names_index(std::string_view name) {
  return is_one_of(
      name, {"", "i", "index", "idx", "id", "no", "no.", "nr", "row", "step", "point", "unnamed: 0", "...1"});
}

bool is_whole(std::string_view cell) { return !cell.empty() && std::ranges::all_of(cell, is_digit); }

bool counts(std::span<const std::string_view> cells) {
  std::size_t next = !cells.empty() && cells[0] == "1" ? 1 : 0;
  return std::ranges::all_of(cells, [&](std::string_view cell) { return cell == std::to_string(next++); });
}

std::vector<std::size_t> column_order(std::span<const std::string_view> header, std::size_t columns) {
  std::vector<std::size_t> order(columns);
  std::iota(order.begin(), order.end(), 0);
  if (header.size() != columns) return order;

  auto rest = order.begin();
  if (std::ranges::count_if(header, names_time) == 1) {
    const auto time = order.begin() + (std::ranges::find_if(header, names_time) - header.begin());
    std::rotate(rest++, time, time + 1);
  }
  const auto stem = [&](std::size_t at) {
    return header[at].substr(0, header[at].find_first_of("0123456789"));
  };
  const auto suffix = [&](std::size_t at) {
    const std::string_view tail = header[at].substr(stem(at).size());
    return parse_number(tail.substr(0, tail.find(']')));
  };
  if (std::all_of(rest, order.end(), [&](std::size_t at) { return stem(at) == stem(*rest) && suffix(at); })) {
    std::ranges::sort(rest, order.end(), {}, [&](std::size_t at) { return std::pair(*suffix(at), at); });
  }
  return order;
}

}  // namespace cuspde
