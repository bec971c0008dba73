#include "host/text/characters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>

namespace cuspde {
namespace {

constexpr bool continues(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

/// The ASCII character that `code` stands for, or 0.
char ascii_for(char32_t code) {
  struct Lookalikes {
    char ascii;
    std::u32string_view codes;
  };
  static constexpr std::array<Lookalikes, 6> table{{
      {.ascii = '-', .codes = U"\u2212\u2010\u2011\u2012\u2013\u2014\uFE63"},
      {.ascii = '*', .codes = U"\u00D7\u00B7\u2217\u2219\u22C5\u2715\u2A2F"},
      {.ascii = '/', .codes = U"\u00F7\u2044\u2215"},
      {.ascii = '"', .codes = U"\u201C\u201D\u201E"},
      {.ascii = '\'', .codes = U"\u2018\u2019"},
      {.ascii = ' ', .codes = U"\u00A0\u200E\u200F\u202F\u205F\u2060\u3000\uFEFF"},
  }};
  if (code >= 0x2000 && code <= 0x200B) return ' ';
  if (code >= 0xFF01 && code <= 0xFF5E) return static_cast<char>(code - 0xFEE0);  // full-width forms
  for (const auto& [ascii, codes] : table) {
    if (codes.find(code) != std::u32string_view::npos) return ascii;
  }
  return 0;
}

/// Replaces each character for which `replacement` is not 0, and each invalid byte by '?'.
template <class Replacement>
std::string translated(std::string_view text, const Replacement& replacement) {
  std::string result;
  result.reserve(text.size());
  while (!text.empty()) {
    const auto [code, bytes] = first_character(text);
    if (const char ascii = bytes == 0 ? '?' : replacement(code); ascii != 0) {
      result += ascii;
    } else {
      result += text.substr(0, bytes);
    }
    text.remove_prefix(std::max<std::size_t>(bytes, 1));
  }
  return result;
}

}  // namespace

Character first_character(std::string_view text) {
  if (text.empty()) return {};
  const auto lead = static_cast<unsigned char>(text[0]);
  const auto bytes = static_cast<std::size_t>(std::countl_one(lead));
  if (bytes == 0) return {.code = lead, .bytes = 1};
  if (bytes == 1 || bytes > 4 || bytes > text.size()) return {};
  char32_t code = lead & (0x7FU >> bytes);
  for (const char byte : text.substr(1, bytes - 1)) {
    if (!continues(byte)) return {};
    code = code << 6U | (static_cast<unsigned char>(byte) & 0x3FU);
  }
  constexpr std::array<char32_t, 5> smallest{0, 0, 0x80, 0x800, 0x10000};
  if (code < smallest[bytes] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) return {};
  return {.code = code, .bytes = bytes};
}

bool is_ascii(std::string_view text) {
  unsigned char bits = 0;
  for (const char byte : text) bits |= static_cast<unsigned char>(byte);
  return bits < 0x80;
}

std::size_t count_characters(std::string_view text) {
  return text.size() - std::ranges::count_if(text, continues);
}

std::string_view skip_characters(std::string_view text, std::size_t count) {
  for (; count > 0 && !text.empty(); --count) {
    text.remove_prefix(std::max<std::size_t>(first_character(text).bytes, 1));
  }
  return text;
}

std::string plain(std::string_view text) {
  if (is_ascii(text)) return std::string(text);
  return translated(text, [](char32_t code) { return code < 0x80 ? '\0' : ascii_for(code); });
}

std::string take_superscript(std::string_view& text) {
  constexpr std::u32string_view raised = U"⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻";
  constexpr std::string_view level = "0123456789+-";
  std::string result;
  while (true) {
    const auto [code, bytes] = first_character(text);
    const std::size_t found = raised.find(code);
    if (found == std::u32string_view::npos) return result;
    result += level[found];
    text.remove_prefix(bytes);
  }
}

std::string_view trimmed(std::string_view text) {
  const auto is_blank = [](char c) { return c == ' ' || (c >= '\t' && c <= '\r'); };
  while (!text.empty() && is_blank(text.front())) text.remove_prefix(1);
  while (!text.empty() && is_blank(text.back())) text.remove_suffix(1);
  return text;
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::string printable(std::string_view text) {
  return translated(text, [](char32_t code) {
    if (code == '\t' || code == '\n') return ' ';
    return code < 0x20 || (code >= 0x7F && code < 0xA0) ? '?' : '\0';
  });
}

std::string in_quotes(std::string_view text) {
  const std::string_view rest = skip_characters(text, 60);
  text.remove_suffix(rest.size());
  return fmt::format("'{}{}'", printable(text), rest.empty() ? "" : "...");
}

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace cuspde
