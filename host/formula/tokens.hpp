#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "host/formula/fault.hpp"

namespace cuspde::language {

struct Token {
  enum class Kind : std::uint8_t { end, number, name, symbol, superscript };

  Kind kind = Kind::end;
  /// A name, or a symbol in its one spelling: `**` is `^`, and `≤` is `<=`.
  std::string text{};
  double number = 0;
  Span span{};
};

/// The first token at or after byte `from` of a formula in `plain` text. Blanks and `#` comments are skipped.
Token next_token(std::string_view formula, std::size_t from);

/// Whether a formula would read this as one name.
bool is_name(std::string_view text);

}  // namespace cuspde::language
