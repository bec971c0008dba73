#include "host/text/table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"
#include "host/text/header.hpp"
#include "host/text/number.hpp"

namespace cuspde {
namespace {

class TableReader {
 public:
  TableReader(TextCells cells, std::string_view name, const TableShape& shape)
      : name_(name),
        shape_(shape),
        separator_(cells.separator),
        lone_empty_cell_(cells.lone_empty_cell),
        rows_(std::move(cells.rows)),
        table_{.layout = cells.layout} {}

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
    check_empty_lines();
    note_what_may_be_names();

    const std::vector<std::size_t> order = column_order(header_, shape_.columns);
    table_.columns = shape_.columns;
    table_.values.reserve(rows_.size() * order.size());
    for (const TextRow& row : rows_) {
      table_.lines.push_back(row.line);
      for (const std::size_t column : order) table_.values.push_back(number(row, column));
    }
    return std::move(table_);
  }

 private:
  [[noreturn]] void refuse(const TextRow& row, std::string_view cause, std::string_view advice = {}) const {
    refuse_row(name_, table_.layout, row.line, cause, advice.empty() ? shape_.advice : advice);
  }

  /// What the file calls a column of the table.
  [[nodiscard]] const char* column_word() const {
    return table_.layout == Layout::columns ? "row" : "column";
  }

  [[nodiscard]] std::vector<std::string_view> first_column() const {
    std::vector<std::string_view> first;
    first.reserve(rows_.size());
    for (const TextRow& row : rows_) first.push_back(row.cells[0]);
    return first;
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
    const std::vector<std::string_view> first = first_column();
    if (width < 2 || !std::ranges::all_of(first, is_whole)) return;

    const bool spare = width == shape_.columns + 1;
    if (shape_.gaps && !spare && std::ranges::none_of(header_, names_time)) return;
    if (header_.size() == width) {
      const bool before_time = std::ranges::any_of(header_, names_time) && !names_time(header_[0]);
      if (!names_index(header_[0]) && !(spare && before_time && counts(first))) return;
      header_.erase(header_.begin());
    } else {
      const bool unnamed = header_.size() + 1 == width && (spare || trimmed(rows_[0].text).starts_with('"'));
      if (!counts(first) || !(unnamed || (spare && first.size() > 2))) return;
    }
    if (width == shape_.columns && shape_.timed && shape_.series) {
      check_even_index();
      shape_.timed = false;
      --shape_.columns;
    } else if (width == shape_.columns) {
      refuse(rows_[0], fmt::format("the first column holds row numbers, which leaves {} where {} are needed",
                                   counted(width - 1, "column"), width));
    }
    for (const TextRow& row : rows_) {
      if (row.cells.size() == 1) refuse(row, "there is a row number but no value");
    }
    drop_columns(1);
  }

  void check_even_index() const {
    const auto step = [&](std::size_t at) { return number(rows_[at], 0) - number(rows_[at - 1], 0); };
    for (std::size_t at = 1; at < rows_.size(); ++at) {
      if (step(at) > 0 && step(at) == step(1)) continue;
      refuse(rows_[at], "the row numbers do not rise evenly, and there are no times",
             "Restore the missing rows, or add a column of times.");
    }
  }

  /// In a single column an empty line may be an empty cell. Without times, skipping it moves the later rows.
  void check_empty_lines() {
    if (shape_.timed || (shape_.columns > 1 && !shape_.series)) return;
    if (shape_.columns == 1 && lone_empty_cell_ != 0 &&
        (lone_empty_cell_ > rows_[0].line || lone_empty_cell_ == rows_[0].empty_line)) {
      // Under a title it may be no more than a spacer.
      if (lone_empty_cell_ > rows_[0].line || !resembles_title(header_))
        refuse({.line = lone_empty_cell_}, "the cell is empty");
      note_empty_line(lone_empty_cell_);
    }
    const auto follows_gap = [](const TextRow& row) { return row.empty_line != 0; };
    const auto gaps = std::count_if(rows_.begin() + 1, rows_.end(), follows_gap);
    const bool double_spaced = gaps > 1 && gaps + 1 == std::ssize(rows_);
    if (gaps == 0 || double_spaced) return;
    note_empty_line(std::find_if(rows_.begin() + 1, rows_.end(), follows_gap)->empty_line);
  }

  void note_empty_line(std::size_t line) {
    table_.doubts.push_back(fmt::format(
        "row {} is empty, and is skipped; fill it if a value is missing, and otherwise delete it", line));
  }

  void note_what_may_be_names() {
    const auto is_real = [](std::string_view cell) { return decimal_mark(cell) != 0 && parse_number(cell); };
    table_.header_has_a_number = header_.size() == shape_.columns && std::ranges::any_of(header_, is_real);
    table_.times_are_named = std::ranges::any_of(header_, names_time);

    // Above one column, a title cannot be told from a header.
    const bool headed = header_.size() == shape_.columns && shape_.columns > 1 && !resembles_title(header_);
    if (headed || rows_.size() < 2 || rows_[0].cells[0] != "0" || !counts(rows_[0].cells)) return;
    std::size_t float_columns = 0;
    for (std::size_t column = 0; column < shape_.columns; ++column) {
      const auto is_float = [&](const TextRow& row) {
        return row.cells[column].find_first_of(".,eE") != std::string_view::npos;
      };
      float_columns += std::all_of(rows_.begin() + 1, rows_.end(), is_float) ? 1 : 0;
    }
    table_.may_start_with_names = float_columns == shape_.columns;
    if (shape_.series || shape_.timed || float_columns == 0 || !header_.empty()) return;
    table_.doubts.push_back(
        fmt::format("row {}, {}, is read as numbers, but may be pandas' names for the columns; delete it if "
                    "so, and otherwise write 0.0 for its 0",
                    rows_[0].line, in_quotes(trimmed(rows_[0].text))));
  }

  void check_width(const TextRow& row) const {
    if (row.cells.size() == shape_.columns) return;
    if (table_.layout == Layout::columns)
      refuse(row, fmt::format("expected {} but found {}", counted(shape_.columns, "row"), row.cells.size()));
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
    bool points = false;
    for (const TextRow& row : rows_) {
      for (const std::string_view cell : row.cells) {
        // Once points are certain, only a comma can disagree.
        if (certain && points && cell.find(',') == std::string_view::npos) continue;
        if (decimal_mark(cell) == 0) continue;
        if (first_row == nullptr && parse_number(cell)) {
          first_row = &row;
          first = cell;
          points = decimal_mark(cell) == '.';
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
    if (value && (std::isfinite(*value) || (shape_.gaps && std::isnan(*value)))) return *value;
    if (cell.empty()) refuse(row, fmt::format("{} {} is empty", column_word(), column + 1));
    refuse(row, fmt::format("{} in {} {} is not a {}number", in_quotes(cell), column_word(), column + 1,
                            value ? "finite " : ""));
  }

  std::string_view name_;
  TableShape shape_;
  char separator_;
  std::size_t lone_empty_cell_;
  std::vector<TextRow> rows_;
  std::vector<std::string_view> header_;
  NumberTable table_;
};

}  // namespace

void refuse_row(std::string_view name, Layout layout, std::size_t line, std::string_view cause,
                std::string_view advice) {
  throw InputError(fmt::format("{}{}: in {} {}, {}\n  {}", printable(name),
                               layout == Layout::rows ? fmt::format(":{}", line) : "",
                               layout == Layout::columns ? "column" : "row", line, cause, advice));
}

NumberTable read_table(TextCells cells, std::string_view name, const TableShape& shape) {
  return TableReader(std::move(cells), name, shape).read();
}

NumberTable table_of(NpyArray array, Layout layout, std::string_view name) {
  if (array.rows > limits::table_rows)
    throw InputError(fmt::format("{}: the limit is {} rows", printable(name), limits::table_rows));
  NumberTable table{.columns = array.columns,
                    .layout = layout,
                    .values = std::move(array.values),
                    .lines = std::vector<std::size_t>(array.rows)};
  std::iota(table.lines.begin(), table.lines.end(), 1);
  return table;
}

NumberTable parse_table(std::string_view bytes, std::string_view name, const TableShape& shape) {
  if (!is_npy(bytes)) {
    std::string text = decode(bytes, name);
    if (!is_ascii(text)) text = plain(text);
    return read_table(split_into_cells(text, name), name, shape);
  }
  NpyArray array = parse_npy(bytes, name);
  // One row, saved with one axis.
  if (array.columns == 1 && array.rows == shape.columns) std::swap(array.rows, array.columns);
  if (array.columns != shape.columns) {
    throw InputError(fmt::format("{}: the array has {} and {}\n  {}{}", printable(name),
                                 counted(array.rows, "row"), counted(array.columns, "column"), shape.advice,
                                 array.rows == shape.columns ? " Save its transpose." : ""));
  }
  return table_of(std::move(array), Layout::array, name);
}

NumberTable load_table(const std::filesystem::path& file, std::string_view kind, const TableShape& shape) {
  return parse_table(read_file(file, kind, limits::table_file_bytes), file.string(), shape);
}

}  // namespace cuspde
