#pragma once

// Values over time, in the layouts that people save: with or without the times, down the page or across it.

#include "host/text/table.hpp"

namespace cuspde {

/// The table has `values` columns, after one of times if the file holds them. `bytes` is text or .npy.
/// Where several layouts fit, times come before none, and rows before columns.
NumberTable parse_series(std::string_view bytes, std::string_view name, std::size_t values,
                         const std::string& advice);

}  // namespace cuspde
