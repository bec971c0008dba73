#pragma once

// What stands above a table's numbers, and what the names of its columns say.

#include <span>
#include <string_view>
#include <vector>

#include "host/text/dialect.hpp"

namespace cuspde {

/// Removes the columns of names or remarks: those with only words in the rows that have `columns` numbers.
void drop_label_columns(std::vector<TextRow>& rows, std::size_t columns);

/// Removes the titles and the header from `rows`, and returns the cells of the line that heads the numbers. A
/// first row with a faulty value stays, to be reported and not skipped.
std::vector<std::string_view> take_header(std::vector<TextRow>& rows, char separator, bool timed);

bool names_time(std::string_view name);
bool names_index(std::string_view name);
/// Whether the cells may be a title that a separator has cut up, such as "Noise, run 7".
bool resembles_title(std::span<const std::string_view> cells);

/// Whether the cell is digits alone.
bool is_whole(std::string_view cell);
/// Whether the cells are 0, 1, 2, ... or 1, 2, 3, ...
bool counts(std::span<const std::string_view> cells);

/// The columns in the order that their names give: the time first, and names such as x1, x2, ..., x10 by
/// number.
std::vector<std::size_t> column_order(std::span<const std::string_view> header, std::size_t columns);

}  // namespace cuspde
