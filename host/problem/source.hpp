#pragma once

#include <string>
#include <string_view>

namespace cuspde::language {

/// Characters on one line, counted from 1. Line 0 stands for the file as a whole.
struct Place {
  std::size_t line = 0;
  std::size_t column = 1;
  std::size_t width = 1;
};

/// A named text that messages can point into.
struct Source {
  std::string name;
  std::string text;

  /// The text from a place to the end.
  [[nodiscard]] std::string_view from(const Place& place) const;
  /// The place of a byte.
  [[nodiscard]] Place place_of(std::size_t offset) const;
  /// The place of character number `index` in the value of the TOML string that opens at `string`.
  [[nodiscard]] Place place_in_string(const Place& string, std::size_t index) const;

  /// Throws an InputError: "name:line:column: cause", the line with a caret under the place, and the hint.
  [[noreturn]] void refuse(const Place& place, std::string_view cause, std::string_view hint = {}) const;
};

}  // namespace cuspde::language
