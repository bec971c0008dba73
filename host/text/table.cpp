#include "host/text/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"
#include "host/text/dialect.hpp"
#include "host/text/header.hpp"
#include "host/text/number.hpp"

namespace cuspde {
namespace {

class TableReader {
 public:
  TableReader(TextCells cells, std::string_view name, const TableShape& shape)
      : name_(name), shape_(shape), separator_(cells.separator), rows_(std::move(cells.rows)) {}

  NumberTable read() {
    drop_label_columns(rows_, shape_.columns);
    header_ = take_header(rows_, separator_, shape_.timed);
    if (rows_.empty()) {
      throw InputError(
          fmt::format("{}: the file has no rows of numbers\n  {}", printable(name_), shape_.advice));
    }
    drop_empty_columns();
    drop_numbered_header();
    rejoin_decimal_commas();
    drop_index();
    for (const TextRow& row : rows_) check_width(row);
    check_decimal_marks();
    if (!shape_.timed && std::ranges::any_of(header_, names_time)) {
      refuse(rows_[0], "the header has a column of times, which does not belong here");
    }

    const std::vector<std::size_t> order = column_order(header_, shape_.columns);
    NumberTable table;
    for (const TextRow& row : rows_) {
      table.lines.push_back(row.line);
      for (const std::size_t column : order) table.values.push_back(number(row, column));
    }
    return table;
  }

 private:
  [[noreturn]] void refuse(const TextRow& row, std::string_view cause, std::string_view advice = {}) const {
    refuse_row(name_, row.line, cause, advice.empty() ? shape_.advice : advice);
  }

  void drop_columns(std::size_t count) {
    for (TextRow& row : rows_) row.cells.erase(row.cells.begin(), row.cells.begin() + std::ptrdiff_t(count));
  }

  /// A table need not start in a spreadsheet's first column, and tabs may be doubled to line it up.
  void drop_empty_columns() {
    const auto is_empty = [](std::string_view cell) { return cell.empty(); };
    std::size_t margin = rows_[0].cells.size();
    for (const TextRow& row : rows_) {
      margin =
          std::min<std::size_t>(margin, std::ranges::find_if_not(row.cells, is_empty) - row.cells.begin());
    }
    drop_columns(margin);
    for (; margin > 0 && !header_.empty() && header_[0].empty(); --margin) header_.erase(header_.begin());

    const auto fills_a_row = [&](const TextRow& row) {
      return row.cells.size() - std::ranges::count_if(row.cells, is_empty) == shape_.columns;
    };
    const bool named = !header_.empty();
    if (named && header_.size() - std::ranges::count_if(header_, is_empty) > shape_.columns) return;
    if (separator_ != '\t' || !std::ranges::all_of(rows_, fills_a_row)) return;
    for (TextRow& row : rows_) std::erase_if(row.cells, is_empty);
    if (header_.size() > shape_.columns) std::erase_if(header_, is_empty);
  }

  /// pandas calls unnamed columns 0, 1, 2, ..., which looks like a row of numbers.
  void drop_numbered_header() {
    if (!header_.empty() || rows_.size() < 2 || rows_[0].cells[0] != "0" || !counts(rows_[0].cells)) return;
    const auto is_real = [](std::string_view cell) { return decimal_mark(cell) != 0; };
    if (shape_.timed) {
      if (parse_number(rows_[1].cells[0]).value_or(1) <= 0) rows_.erase(rows_.begin());
    } else if (rows_[0].cells.size() > 2 && std::ranges::all_of(rows_[1].cells, is_real)) {
      refuse(rows_[0], "0, 1, 2, ... may be a row of numbers or the names of the columns",
             "Delete the row, or put a header in words above it.");
    }
  }

  /// With one column under a header, a comma can only be a decimal comma.
  void rejoin_decimal_commas() {
    if (shape_.columns != 1 || separator_ != ',') return;
    const auto is_split = [](const TextRow& row) {
      const std::string_view text = trimmed(row.text);
      return row.cells.size() == 2 && text.find('.') == std::string_view::npos && parse_number(text);
    };
    const auto whole_or_split = [&](const TextRow& row) { return row.cells.size() == 1 || is_split(row); };
    const auto split = std::ranges::find_if(rows_, is_split);
    if (split == rows_.end() || header_.size() > 1 || !std::ranges::all_of(rows_, whole_or_split)) return;
    if (header_.empty()) {
      refuse(*split,
             in_quotes(trimmed(split->text)) + " may be one number with a decimal comma, or two numbers",
             "Put a header above the column, or write decimal points.");
    }
    for (TextRow& row : rows_) {
      if (row.cells.size() == 2) row.cells = {trimmed(row.text)};
    }
  }

  /// pandas and R write the row numbers in front, under an empty name or under none.
  void drop_index() {
    const std::size_t width = rows_[0].cells.size();
    std::vector<std::string_view> first;
    first.reserve(rows_.size());
    for (const TextRow& row : rows_) first.push_back(row.cells[0]);
    if (width < 2 || !std::ranges::all_of(first, is_whole)) return;

    const bool spare = width == shape_.columns + 1;
    if (header_.size() == width) {
      const bool before_time = std::ranges::any_of(header_, names_time) && !names_time(header_[0]);
      if (!names_index(header_[0]) && !(spare && before_time && counts(first))) return;
      header_.erase(header_.begin());
    } else {
      const bool unnamed = header_.size() + 1 == width && (spare || trimmed(rows_[0].text).starts_with('"'));
      if (!counts(first) || !(unnamed || (spare && first.size() > 2))) return;
    }
    if (width == shape_.columns) {
      refuse(rows_[0], fmt::format("the first column holds row numbers, which leaves {} where {} are needed",
                                   counted(width - 1, "column"), width));
    }
    for (const TextRow& row : rows_) {
      if (row.cells.size() == 1) refuse(row, "there is a row number but no value");
    }
    drop_columns(1);
  }

  void check_width(const TextRow& row) const {
    if (row.cells.size() == shape_.columns) return;
    const bool commas = separator_ == ',' && row.cells.size() > shape_.columns &&
                        row.cells.size() <= 2 * shape_.columns &&
                        row.text.find('.') == std::string_view::npos;
    refuse(row,
           fmt::format("expected {} but found {} in {}", counted(shape_.columns, "column"), row.cells.size(),
                       in_quotes(trimmed(row.text))),
           shape_.advice + (commas ? " With decimal commas, separate the columns by semicolons." : ""));
  }

  /// A file keeps to one decimal mark, and must show that the mark does not group thousands.
  void check_decimal_marks() const {
    const TextRow* first_row = nullptr;
    std::string_view first;
    bool certain = false;
    for (const TextRow& row : rows_) {
      for (const std::string_view cell : row.cells) {
        if (decimal_mark(cell) == 0) continue;
        if (first_row == nullptr && parse_number(cell)) {
          first_row = &row;
          first = cell;
        }
        if (first_row != nullptr && decimal_mark(cell) != decimal_mark(first) && parse_number(cell)) {
          refuse(row,
                 fmt::format("{} and {} in row {} have different decimal marks", in_quotes(cell),
                             in_quotes(first), first_row->line),
                 "Use points or commas throughout, and do not group thousands.");
        }
        certain = certain || !might_be_thousands(cell);
      }
    }
    if (first_row == nullptr || certain || decimal_mark(first) == (separator_ == ';' ? ',' : '.')) return;
    refuse(*first_row,
           fmt::format("the mark in {} may be a decimal mark or group thousands", in_quotes(first)),
           "Save the file with commas between columns, decimal points and no grouping.");
  }

  [[nodiscard]] double number(const TextRow& row, std::size_t column) const {
    const std::string_view cell = row.cells[column];
    const auto value = parse_number(cell);
    if (value && std::isfinite(*value)) return *value;
    if (cell.empty()) refuse(row, fmt::format("column {} is empty", column + 1));
    refuse(row, fmt::format("{} in column {} is not a {}number", in_quotes(cell), column + 1,
                            value ? "finite " : ""));
  }

  std::string_view name_;
  TableShape shape_;
  char separator_;
  std::vector<TextRow> rows_;
  std::vector<std::string_view> header_;
};

}  // namespace

void refuse_row(std::string_view name, std::size_t line, std::string_view cause, std::string_view advice) {
  throw InputError(fmt::format("{0}:{1}: in row {1}, {2}\n  {3}", printable(name), line, cause, advice));
}

NumberTable parse_table(std::string_view bytes, std::string_view name, const TableShape& shape) {
  const std::string text = plain(decode(bytes, name));
  return TableReader(split_into_cells(text, name), name, shape).read();
}

NumberTable load_table(const std::filesystem::path& file, std::string_view kind, const TableShape& shape) {
  return parse_table(read_file(file, kind, limits::table_file_bytes), file.string(), shape);
}

}  // namespace cuspde
