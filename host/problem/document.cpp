#include "host/problem/document.hpp"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <cmath>

#include "host/text/characters.hpp"
#include "host/text/number.hpp"

namespace cuspde::language {
namespace {

constexpr auto npos = std::string_view::npos;

Place place_of(const toml::source_region& region) {
  const bool one_line = region.end.line == region.begin.line && region.end.column > region.begin.column;
  return {.line = region.begin.line,
          .column = std::max<std::size_t>(region.begin.column, 1),
          .width = one_line ? region.end.column - region.begin.column : 1};
}

Entry entry_of(const toml::node& node, const std::shared_ptr<const Source>& source) {
  Entry entry{.kind = Entry::Kind::other, .source = source, .place = place_of(node.source())};
  if (node.is_number()) {
    entry.kind = Entry::Kind::number;
    entry.number =
        node.is_integer() ? static_cast<double>(node.as_integer()->get()) : node.as_floating_point()->get();
  } else if (const auto* string = node.as_string()) {
    entry.kind = Entry::Kind::string;
    entry.text = plain(string->get());
  } else if (const auto* list = node.as_array()) {
    entry.kind = Entry::Kind::list;
    entry.items.reserve(list->size());
    for (const toml::node& item : *list) entry.items.push_back(entry_of(item, source));
  } else if (const auto* table = node.as_table()) {
    entry.kind = Entry::Kind::table;
    for (const auto& [key, value] : *table) {
      Entry& item = entry.items.emplace_back(entry_of(value, source));
      item.key = key.str();
      item.key_place = place_of(key.source());
      item.key_place.width = count_characters(item.key);
    }
    std::ranges::sort(entry.items, {}, [](const Entry& item) {
      return std::pair(item.key_place.line, item.key_place.column);
    });
  }
  return entry;
}

/// The end of the comment or string that opens at `at`.
std::size_t end_of_passage(std::string_view text, std::size_t at) {
  if (text[at] == '#') return std::min(text.find('\n', at), text.size());
  const char quote = text[at];
  const std::string closing(text.substr(at).starts_with(std::string(3, quote)) ? 3 : 1, quote);
  for (at += closing.size(); at < text.size(); at += quote == '"' && text[at] == '\\' ? 2 : 1) {
    if (text.substr(at).starts_with(closing)) return std::min(text.find_first_not_of(quote, at), text.size());
  }
  return text.size();
}

/// The number in `key = number`, spelt as TOML wants it, or nothing if the value is anything else.
std::string respelt(std::string_view value) {
  const auto number = parse_number(value);
  if (!number || !std::isfinite(*number)) return {};
  if (decimal_mark(value) == ',' && might_be_thousands(value)) return {};
  return value.find_first_of(",*") != npos ? fmt::format("{}", *number) : "";
}

/// The point at `at`, with the zero that TOML wants in .5 and in 5.
std::string_view padded_point(std::string_view text, std::size_t at) {
  const char before = at > 0 ? text[at - 1] : ' ';
  const char after = at + 1 < text.size() ? text[at + 1] : ' ';
  if (is_digit(after) && std::string_view("=[,+- \t\n").find(before) != npos) return "0.";
  return is_digit(before) && std::string_view("],# \t\n").find(after) != npos ? ".0" : ".";
}

/// The text with such numbers respelt.
std::string forgiven(const Source& source) {
  const std::string_view text = source.text;
  constexpr int most_dots = 16;
  std::string result;
  int dots = 0;
  for (std::size_t at = 0, end = 0; at < text.size(); at = end) {
    const char c = text[at];
    end = c == '#' || c == '"' || c == '\'' ? end_of_passage(text, at) : at + 1;
    result += c == '.' ? padded_point(text, at) : text.substr(at, end - at);
    // toml++ limits the nesting of values, but recurses without bound on a key such as a.a.a...
    if (c == '\n' || c == ',' || c == '=') dots = 0;
    if (c == '.' && ++dots > most_dots)
      source.refuse(source.place_of(at), "too many dots for a key or a number");
    if (c != '=') continue;
    const std::string_view ahead = text.substr(end, 80);
    const std::string_view value = ahead.substr(0, ahead.find_first_of("#\n"));
    if (const std::string number = value.size() < 80 ? respelt(trimmed(value)) : ""; !number.empty()) {
      result += " " + number + " ";
      end += value.size();
    }
  }
  return result;
}

std::string hint_for(std::string_view line) {
  const std::size_t equals = line.find('=');
  if (equals == npos) return "A line is key = value, a [section], or a comment after #.";
  const std::string_view key = line.substr(0, equals);
  const std::string_view value = trimmed(line.substr(equals + 1));
  if (count_characters(key) != key.size()) return "Put a key with letters outside ASCII in quotes.";
  if (might_be_thousands(value))
    return "The comma may be a decimal mark or group thousands; write a decimal point.";
  if (value.starts_with('[')) return R"(A list looks like [1.0, 2.0] or ["u[0]", "u[1]"].)";
  if (value.starts_with('"'))
    return R"(Close the quotes. A formula on several lines goes between """ and """.)";
  return R"(A number looks like 0.5, and a formula goes in quotes: "sqrt(2)*dW".)";
}

}  // namespace

const Entry* Entry::find(std::string_view item) const {
  const auto found = std::ranges::find(items, item, &Entry::key);
  return found == items.end() ? nullptr : &*found;
}

void Entry::refuse(std::string_view cause, std::string_view hint) const {
  if (kind == Kind::formula) refuse_part({.begin = 0, .end = text.size()}, cause, hint);
  source->refuse(place, cause, hint);
}

void Entry::refuse_key(std::string_view cause, std::string_view hint) const {
  source->refuse(key_place, cause, hint);
}

void Entry::refuse_part(Span span, std::string_view cause, std::string_view hint) const {
  const auto locate = [&](std::size_t offset) {
    if (kind == Kind::formula) return source->place_of(offset);
    return source->place_in_string(place, count_characters(std::string_view(text).substr(0, offset)));
  };
  Place first = locate(span.begin);
  const Place end = locate(span.end);
  first.width = end.line == first.line ? end.column - first.column : text.size();
  source->refuse(first, cause, hint);
}

Entry parse_document(std::string_view text, const std::string& name) {
  const auto source = std::make_shared<const Source>(
      Source{.name = name, .text = forgiven({.name = name, .text = plain(text)})});
  try {
    Entry root = entry_of(toml::parse(source->text), source);
    root.place = {};
    return root;
  } catch (const toml::parse_error& error) {
    Place place = place_of(error.source());
    place.width = 1;
    const std::string_view line = source->from({.line = place.line});
    const bool repeated = error.description().find("redefine") != npos;
    source->refuse(place, "not valid TOML: " + printable(error.description()),
                   repeated ? "Give each key and section once." : hint_for(line.substr(0, line.find('\n'))));
  }
}

}  // namespace cuspde::language
