#include "host/text/dialect.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/text/characters.hpp"

namespace cuspde {
namespace {

constexpr auto npos = std::string_view::npos;

/// A spreadsheet writes #N/A and the like where a formula failed. That is a bad value, not a comment.
bool is_spreadsheet_error(std::string_view text) {
  constexpr std::array codes{"#N/A",  "#NV",   "#DIV/0!", "#NAME?", "#NULL!",
                             "#NUM!", "#REF!", "#VALUE!", "#WERT!"};
  return std::ranges::any_of(codes, [&](const char* code) { return text.starts_with(code); });
}

std::string_view without_comment(std::string_view line) {
  if (line.find('#') == npos) return line;
  bool quoted = false;
  for (std::size_t at = 0; at < line.size(); ++at) {
    if (line[at] == '"') quoted = !quoted;
    if (line[at] != '#' || is_spreadsheet_error(line.substr(at))) continue;
    if (at == 1 && quoted) return {};
    if (!quoted && (at == 0 || !is_digit(line[at - 1]))) return line.substr(0, at);
  }
  return line;
}

/// Whether the line is empty but for separators, or is a rule of dashes or a code fence.
bool is_blank(std::string_view line) {
  if (line.starts_with("```")) return true;
  if (std::ranges::any_of(line, is_digit)) return false;
  return line.find_first_not_of(std::ranges::count(line, '-') < 2 ? " \t\f,;|\"" : " \t\f,;|-+:") == npos;
}

/// The separator that a line of numbers uses, or 0 if it shows none.
char separator_in(std::string_view line) {
  std::string bare;  // with each quoted cell as one digit
  bool quoted = false;
  for (const char c : trimmed(line)) {
    if (c == '"') quoted = !quoted;
    if (!quoted) bare += c == '"' ? '0' : c;
  }
  if (bare.find(';') != npos) return ';';
  if (bare.find('|') != npos) return '|';
  // Blanks separate if they lie between two numbers, and do not just pad a comma or a power of ten.
  char separator = bare.find(',') == npos ? '\0' : ',';
  for (std::size_t at = bare.find_first_of(" \t"); at != npos; at = bare.find_first_of(" \t", at)) {
    const std::size_t from = std::exchange(at, bare.find_first_not_of(" \t", at));
    if (from == 0 || at == npos) continue;
    if (std::string{bare[from - 1], bare[at]}.find_first_of(",*x") != npos) continue;
    if (std::string_view(bare).substr(from, at - from).find('\t') != npos) return '\t';
    separator = ' ';
  }
  return separator;
}

char find_separator(const std::vector<TextRow>& rows) {
  constexpr std::size_t sampled = 200;
  std::map<char, int> votes;
  for (std::size_t at = 0; at < std::min(rows.size(), sampled); ++at) {
    const std::string_view line = rows[at].text;
    const auto is_word = [](char a, char b) { return is_letter(a) && is_letter(b); };
    const bool numbers = std::ranges::count_if(line, is_digit) > std::ranges::count_if(line, is_letter) &&
                         std::ranges::adjacent_find(line, is_word) == line.end();
    // A later line breaks a tie, since titles come first.
    votes[separator_in(line)] += numbers ? static_cast<int>(sampled + at) * 1000 : 1;
  }
  const auto most = std::ranges::max_element(votes, {}, &std::pair<const char, int>::second);
  return most == votes.end() || most->first == 0 ? ',' : most->first;
}

std::string_view unquoted(std::string_view cell) {
  cell = trimmed(cell);
  if (cell.starts_with("=\"")) cell.remove_prefix(1);  // a spreadsheet's way to keep text
  const bool quoted = cell.size() >= 2 && cell.front() == cell.back() && (cell[0] == '"' || cell[0] == '\'');
  return quoted ? trimmed(cell.substr(1, cell.size() - 2)) : cell;
}

std::vector<std::string_view> split(std::string_view line, char separator, std::size_t most) {
  std::vector<std::string_view> cells;
  bool quoted = false;
  std::size_t start = 0;
  const bool simple = separator != ' ' && line.find('"') == npos;
  if (simple) cells.reserve(std::min<std::size_t>(std::ranges::count(line, separator), most) + 1);
  for (std::size_t at = 0; at <= line.size() && cells.size() <= most; ++at) {
    if (simple) at = std::min(line.find(separator, at), line.size());
    if (at < line.size()) {
      if (line[at] == '"') quoted = !quoted;
      if (quoted || (line[at] != separator && (separator != ' ' || line[at] != '\t'))) continue;
    }
    if (separator != ' ' || at > start) cells.push_back(unquoted(line.substr(start, at - start)));
    start = at + 1;
  }
  while (cells.size() <= most && !cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

}  // namespace

TextCells split_into_cells(std::string_view text, std::string_view name) {
  const auto check = [&](std::size_t count, std::size_t limit, const char* what) {
    if (count > limit) throw InputError(fmt::format("{}: the limit is {} {}", printable(name), limit, what));
  };
  TextCells result;
  std::size_t empty_line = 0;
  for (std::size_t line = 1; !text.empty(); ++line) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    if (const std::string_view content = without_comment(text.substr(0, end)); !is_blank(content)) {
      result.rows.push_back({.line = line, .text = content, .empty_line = std::exchange(empty_line, 0)});
      check(result.rows.size(), limits::table_rows, "rows");
    } else if (content.size() == end && content.find_first_of("-`") == npos) {
      empty_line = line;
      if (trimmed(content) == "\"\"") result.lone_empty_cell = line;
    }
    text.remove_prefix(std::min(end + 1, text.size()));
  }

  result.separator = find_separator(result.rows);
  std::size_t count = 0;
  for (TextRow& row : result.rows) {
    row.cells = split(row.text, result.separator, limits::table_numbers - count);
    count += row.cells.size();
    check(count, limits::table_numbers, "numbers");
  }
  std::erase_if(result.rows, [](const TextRow& row) { return row.cells.empty(); });
  return result;
}

}  // namespace cuspde
