#pragma once

// Tables of numbers as people and programs save them: with or without titles, a header and an index column.

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace cuspde {

/// What the caller needs of a table.
struct TableShape {
  std::size_t columns = 1;
  /// Whether the first column is the time, which no two rows share.
  bool timed = false;
  /// A sentence for messages that says what a row holds.
  std::string advice{};
};

struct NumberTable {
  std::vector<double> values;      ///< [row][column], all finite; there is at least one row
  std::vector<std::size_t> lines;  ///< each row's line in the file
};

/// `name` is for messages. What cannot be read in just one way is an InputError that names the line.
NumberTable parse_table(std::string_view bytes, std::string_view name, const TableShape& shape);
NumberTable load_table(const std::filesystem::path& file, std::string_view kind, const TableShape& shape);

/// Throws an InputError about a row.
[[noreturn]] void refuse_row(std::string_view name, std::size_t line, std::string_view cause,
                             std::string_view advice);

}  // namespace cuspde
