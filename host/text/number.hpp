#pragma once

#include <optional>
#include <string_view>

namespace cuspde {

/// A number in `plain` text, with a decimal point or a decimal comma: 1.5, +1,5,
/// .5, 1.5e-3, 1.5D-3, 1.5*10^-3 or 1.5*10⁻³. Thousands may be grouped where that cannot be misread:
/// 1,234.5, 1.234,5 or 1 234. The result is not finite for "nan", "inf" and overflow.
std::optional<double> parse_number(std::string_view text);

/// The decimal mark of such a number, or 0 if it has none.
char decimal_mark(std::string_view number);

/// Whether the only mark might group thousands, as in 1,234 or 12.500.
bool might_be_thousands(std::string_view number);

}  // namespace cuspde
