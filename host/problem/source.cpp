#include "host/problem/source.hpp"

#include <fmt/core.h>

#include <algorithm>

#include <cuspde/errors.hpp>

#include "host/text/characters.hpp"

namespace cuspde::language {
namespace {

/// The line, or the part of a long line around the place, with a caret beneath.
std::string excerpt(std::string_view line, const Place& place) {
  constexpr std::size_t shown = 120;
  const std::size_t skipped = place.column > shown - 20 ? place.column - shown / 2 : 0;
  line = skip_characters(line, skipped);
  const std::string_view rest = skip_characters(line, shown);
  line.remove_suffix(rest.size());

  const std::string_view lead = skipped > 0 ? "..." : "";
  const std::size_t before = place.column - 1 - skipped;
  const std::size_t room = std::max(count_characters(line), before + 1) - before;
  return fmt::format("\n    {}{}{}\n    {}^{}", lead, printable(line), rest.empty() ? "" : "...",
                     std::string(lead.size() + before, ' '),
                     std::string(std::clamp<std::size_t>(place.width, 1, room) - 1, '~'));
}

/// Skips backslashes that end a line, with the blanks after them, which are no part of a string's value.
std::string_view after_continuations(std::string_view raw) {
  while (raw.size() > 1 && raw[0] == '\\' && (raw[1] == ' ' || raw[1] == '\t' || raw[1] == '\n')) {
    raw.remove_prefix(std::min(raw.find_first_not_of(" \t\n", 1), raw.size()));
  }
  return raw;
}

/// How many characters of a TOML string stand for the first one of its value.
std::size_t escape_length(std::string_view raw) {
  if (raw.starts_with("\\u")) return 6;
  if (raw.starts_with("\\U")) return 10;
  return raw.starts_with('\\') ? 2 : 1;
}

}  // namespace

std::string_view Source::from(const Place& place) const {
  std::string_view rest = text;
  for (std::size_t line = 1; line < place.line && !rest.empty(); ++line) {
    rest.remove_prefix(std::min(rest.find('\n'), rest.size() - 1) + 1);
  }
  return skip_characters(rest, place.column - 1);
}

Place Source::place_of(std::size_t offset) const {
  const std::string_view before = std::string_view(text).substr(0, offset);
  return {.line = static_cast<std::size_t>(std::ranges::count(before, '\n')) + 1,
          .column = count_characters(before.substr(before.rfind('\n') + 1)) + 1};
}

Place Source::place_in_string(const Place& string, std::size_t index) const {
  std::string_view raw = from(string);
  const bool escapes = raw.starts_with('"');
  const bool multiline = raw.starts_with(R"(""")") || raw.starts_with("'''");
  raw = skip_characters(raw, multiline ? 3 : 1);
  if (multiline && raw.starts_with('\n')) raw.remove_prefix(1);
  for (;; --index) {
    if (escapes) raw = after_continuations(raw);
    if (index == 0) return place_of(text.size() - raw.size());
    raw = skip_characters(raw, escapes ? escape_length(raw) : 1);
  }
}

void Source::refuse(const Place& place, std::string_view cause, std::string_view hint) const {
  std::string message = printable(name);
  if (place.line > 0) message += fmt::format(":{}:{}", place.line, place.column);
  message += fmt::format(": {}", cause);
  if (place.line > 0) {
    const std::string_view line = from({.line = place.line});
    message += excerpt(line.substr(0, line.find('\n')), place);
  }
  if (!trimmed(hint).empty()) message += fmt::format("\n  {}", trimmed(hint));
  throw InputError(message);
}

}  // namespace cuspde::language
