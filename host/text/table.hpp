#pragma once

// Tables of numbers as people and programs save them: with or without titles, a header and an index column.

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "host/text/dialect.hpp"
#include "host/text/npy.hpp"

namespace cuspde {

/// What the caller needs of a table.
struct TableShape {
  std::size_t columns = 1;
  /// Whether the first column is the time, which no two rows share.
  bool timed = false;
  /// Whether the rows follow each other in time. If they have no times, none may be missing, and row numbers
  /// that stand in the place of the times are dropped.
  bool series = false;
  /// A sentence for messages that says what a row holds.
  std::string advice{};
  /// Whether NaN stands for a missing value after the time. Such a table's first column is then the time
  /// under any heading, unless there is a column to spare.
  bool gaps = false;
};

struct NumberTable {
  std::size_t columns = 0;
  Layout layout = Layout::rows;
  std::vector<double> values{};      ///< [row][column], finite but for gaps; there is at least one row
  std::vector<std::size_t> lines{};  ///< each row's place in the file, from 1
  /// What was read in one way but may have been meant in another, as clauses.
  std::vector<std::string> doubts{};

  // For a series, whose reader can judge by the numbers.
  /// The first row is 0, 1, ... above numbers that are all written as floats, as pandas heads unnamed
  /// columns.
  bool may_start_with_names = false;
  bool times_are_named = false;
  bool header_has_a_number = false;
};

/// `bytes` is text or .npy, and `name` is for messages. What cannot be read in just one way is an InputError
/// that names the line.
NumberTable parse_table(std::string_view bytes, std::string_view name, const TableShape& shape);
NumberTable load_table(const std::filesystem::path& file, std::string_view kind, const TableShape& shape);
NumberTable read_table(TextCells cells, std::string_view name, const TableShape& shape);
NumberTable table_of(NpyArray array, Layout layout, std::string_view name);

/// Throws an InputError about a row.
[[noreturn]] void refuse_row(std::string_view name, Layout layout, std::size_t line, std::string_view cause,
                             std::string_view advice);

}  // namespace cuspde
