#include "host/formula/tokens.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "host/text/characters.hpp"
#include "host/text/number.hpp"

namespace cuspde::language {
namespace {

constexpr auto npos = std::string_view::npos;

/// Names may have accented Latin, Greek and Cyrillic letters too.
std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    const auto [code, bytes] = first_character(text.substr(length));
    const char c = text[length];
    const bool letter = is_letter(c) || c == '_' || code == U'µ' || (code >= 0xC0 && code < 0x250) ||
                        (code >= 0x391 && code < 0x500);
    if (!letter && (length == 0 || !is_digit(c))) break;
    length += bytes;
  }
  return length;
}

std::size_t number_length(std::string_view text) {
  const std::size_t mantissa = std::min(text.find_first_not_of("0123456789."), text.size());
  if (mantissa == 0 || mantissa == text.size() || (text[mantissa] != 'e' && text[mantissa] != 'E'))
    return mantissa;
  std::size_t digits = mantissa + 1;
  if (digits < text.size() && (text[digits] == '+' || text[digits] == '-')) ++digits;
  const std::size_t end = std::min(text.find_first_not_of("0123456789", digits), text.size());
  return end > digits ? end : mantissa;
}

std::size_t skip_blanks(std::string_view formula, std::size_t at) {
  while (true) {
    at = formula.find_first_not_of(" \t\n\r", at);
    if (at == npos) return formula.size();
    if (formula[at] != '#') return at;
    at = formula.find('\n', at);
  }
}

Token number_token(Token::Kind kind, std::string_view digits, Span span) {
  const auto value = std::ranges::count(digits, '.') > 1 ? std::nullopt : parse_number(digits);
  if (!value || !std::isfinite(*value)) {
    throw FormulaFault(in_quotes(digits) + " is not a finite number", "Numbers look like 2, 0.5 or 1.5e-3.",
                       span);
  }
  return {.kind = kind, .number = *value, .span = span};
}

}  // namespace

Token next_token(std::string_view formula, std::size_t from) {
  const std::size_t at = skip_blanks(formula, from);
  const std::string_view rest = formula.substr(at);
  const auto span = [&](std::size_t length) { return Span{.begin = at, .end = at + length}; };
  if (rest.empty()) return {.span = {.begin = from, .end = from}};

  if (const std::size_t length = number_length(rest); length > 0) {
    return number_token(Token::Kind::number, rest.substr(0, length), span(length));
  }
  if (const std::size_t length = name_length(rest); length > 0) {
    return {.kind = Token::Kind::name, .text = std::string(rest.substr(0, length)), .span = span(length)};
  }
  std::string_view after = rest;
  if (const std::string raised = take_superscript(after); !raised.empty()) {
    return number_token(Token::Kind::superscript, raised, span(rest.size() - after.size()));
  }

  using Spelling = std::pair<std::string_view, const char*>;
  constexpr std::array<Spelling, 8> spellings{{{"**", "^"},
                                               {"<=", "<="},
                                               {">=", ">="},
                                               {"==", "=="},
                                               {"!=", "!="},
                                               {"≤", "<="},
                                               {"≥", ">="},
                                               {"≠", "!="}}};
  for (const auto& [typed, symbol] : spellings) {
    if (rest.starts_with(typed))
      return {.kind = Token::Kind::symbol, .text = symbol, .span = span(typed.size())};
  }
  if (std::string_view("+-*/^@()[],:<>=;").find(rest[0]) != npos) {
    return {.kind = Token::Kind::symbol, .text = {rest[0]}, .span = span(1)};
  }
  const std::size_t length = std::max<std::size_t>(first_character(rest).bytes, 1);
  throw FormulaFault(
      "unexpected character " + in_quotes(rest.substr(0, length)),
      "Formulas have + - * / ^, comparisons, indices such as x[0], and functions such as sqrt(x) "
      "and abs(x).",
      span(length));
}

bool is_name(std::string_view text) { return !text.empty() && name_length(text) == text.size(); }

}  // namespace cuspde::language
