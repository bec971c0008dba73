#pragma once

// Cuts delimited text into cells, whichever program wrote it.

#include <string_view>
#include <vector>

namespace cuspde {

/// What a table's rows are in the file: its rows of text, its columns, or the rows of an array.
enum class Layout { rows, columns, array };

struct TextRow {
  std::size_t line = 0;  ///< from 1, as an editor counts
  std::string_view text{};
  /// Without quotes, surrounding blanks, or empty cells at the end.
  std::vector<std::string_view> cells{};
  /// An empty line between this row and the one before, or 0.
  std::size_t empty_line = 0;
};

struct TextCells {
  char separator = ',';  ///< a space stands for any run of blanks
  std::vector<TextRow> rows{};
  Layout layout = Layout::rows;
  /// The last line that holds only "", which is how pandas and Python write a lone empty cell; or 0.
  std::size_t lone_empty_cell = 0;
};

/// The rows of `plain` text that hold anything but comments. The lines of numbers decide the separator.
TextCells split_into_cells(std::string_view text, std::string_view name);

}  // namespace cuspde
