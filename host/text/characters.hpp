#pragma once

// UTF-8 text, a character at a time.

#include <string>
#include <string_view>

namespace cuspde {

struct Character {
  char32_t code = 0;
  std::size_t bytes = 0;  ///< 0 if the text is empty or does not start with valid UTF-8
};

Character first_character(std::string_view text);
/// Large files mostly are, and then need no decoding.
bool is_ascii(std::string_view text);
std::size_t count_characters(std::string_view text);
/// The text after its first `count` characters.
std::string_view skip_characters(std::string_view text, std::size_t count);

/// Replaces typographic minus signs, products, quotes and spaces by ASCII. One character becomes one, so that
/// columns stay where they were.
std::string plain(std::string_view text);
/// Removes a superscript such as ² or ⁻¹ from the start of `text`, and returns it in ASCII.
std::string take_superscript(std::string_view& text);

constexpr bool is_digit(char c) { return c >= '0' && c <= '9'; }
constexpr bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);

/// A user's text, made safe for a terminal: control characters become '?'.
std::string printable(std::string_view text);
/// The same in quotes, and cut short if it is long.
std::string in_quotes(std::string_view text);
/// "1 value", "2 values".
std::string counted(std::size_t count, std::string_view noun);

}  // namespace cuspde
