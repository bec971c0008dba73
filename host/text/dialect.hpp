#pragma once

// Cuts delimited text into cells, whichever program wrote it.

#include <string_view>
#include <vector>

namespace cuspde {

struct TextRow {
  std::size_t line = 0;  ///< from 1, as an editor counts
  std::string_view text{};
  /// Without quotes, surrounding blanks, or empty cells at the end.
  std::vector<std::string_view> cells{};
};

struct TextCells {
  char separator = ',';  ///< a space stands for any run of blanks
  std::vector<TextRow> rows{};
};

/// The rows of `plain` text that hold anything but comments. The lines of numbers decide the separator.
TextCells split_into_cells(std::string_view text, std::string_view name);

}  // namespace cuspde
