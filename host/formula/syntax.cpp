#include "host/formula/syntax.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <initializer_list>
#include <map>
#include <utility>

#include <cuspde/limits.hpp>

#include "host/formula/tokens.hpp"
#include "host/text/characters.hpp"

namespace cuspde::language {
namespace {

/// Recursive descent. Each rule returns the place of its term.
class Parser {
 public:
  explicit Parser(std::string_view formula) : formula_(formula), token_(next_token(formula, 0)) {}

  Syntax parse() {
    if (token_.kind == Token::Kind::end) throw FormulaFault("the formula is empty", "Write 0 for nothing.");
    while (at_definition()) definition();
    comparison();
    if (token_.kind != Token::Kind::end) unexpected();
    return std::move(terms_);
  }

 private:
  using Kind = Term::Kind;

  [[nodiscard]] bool at(std::initializer_list<std::string_view> symbols) const {
    return token_.kind == Token::Kind::symbol && std::ranges::count(symbols, token_.text) > 0;
  }

  Token take() {
    taken_ = token_.span.end;
    return std::exchange(token_, next_token(formula_, taken_));
  }

  bool accept(std::string_view symbol) {
    if (!at({symbol})) return false;
    take();
    return true;
  }

  [[noreturn]] void unexpected(std::string hint = {}) const {
    if (token_.kind == Token::Kind::end) {
      throw FormulaFault("the formula ends too early", "A number, a name or a bracket must follow.",
                         token_.span);
    }
    if (token_.kind == Token::Kind::name || token_.kind == Token::Kind::number || at({"("})) {
      hint = "An operator is missing before it: write products with *, as in 2*x.";
    } else if (at({","})) {
      hint = "Write numbers with a decimal point, and vectors as [a, b].";
    } else if (at({"=", ";"})) {
      hint = "Compare with ==. Named values come first, as in r = norm(x); r*exp(-r).";
    }
    const auto typed = formula_.substr(token_.span.begin, token_.span.end - token_.span.begin);
    throw FormulaFault("unexpected " + in_quotes(typed), std::move(hint), token_.span);
  }

  void close(const Token& opening) {
    const char* closing = opening.text == "(" ? ")" : "]";
    if (accept(closing)) return;
    if (token_.kind != Token::Kind::end) unexpected(fmt::format("A '{}' is due here.", closing));
    throw FormulaFault(fmt::format("this '{}' is never closed", opening.text),
                       fmt::format("Add a '{}'.", closing), opening.span);
  }

  /// Adds a term that runs from `begin` to the last token taken.
  std::size_t add(std::size_t begin, Term term) {
    if (terms_.size() == limits::formula_terms) {
      throw FormulaFault(fmt::format("the formula size is past the limit of {} terms", limits::formula_terms),
                         "Put long tables of numbers under [constants].", term.mark);
    }
    term.span = {.begin = begin, .end = taken_};
    terms_.push_back(std::move(term));
    return terms_.size() - 1;
  }

  [[nodiscard]] bool at_definition() const {
    return token_.kind == Token::Kind::name && next_token(formula_, token_.span.end).text == "=";
  }

  void definition() {
    const Token name = take();
    const Token equals = take();
    const std::size_t value = comparison();
    if (token_.kind == Token::Kind::end) {
      throw FormulaFault("unexpected '='",
                         "Compare with ==. A named value needs a ';' and then the result, as in "
                         "r = norm(x); r*exp(-r).",
                         equals.span);
    }
    if (!accept(";")) unexpected("A ';' is due here.");
    named_[name.text] = value;
  }

  using Rule = std::size_t (Parser::*)();

  /// Takes an operator and its right operand.
  std::size_t binary(std::size_t begin, std::size_t left, Rule rule) {
    const Token symbol = take();
    const std::size_t right = (this->*rule)();
    return add(begin,
               {.kind = Kind::call, .name = symbol.text, .operands = {left, right}, .mark = symbol.span});
  }

  std::size_t chain(std::initializer_list<std::string_view> symbols, Rule rule) {
    const std::size_t begin = token_.span.begin;
    std::size_t left = (this->*rule)();
    while (at(symbols)) left = binary(begin, left, rule);
    return left;
  }

  std::size_t comparison() {
    const auto compares = [&] { return at({"<", "<=", ">", ">=", "==", "!="}); };
    const std::size_t begin = token_.span.begin;
    std::size_t left = sum();
    if (compares()) left = binary(begin, left, &Parser::sum);
    if (compares()) unexpected("Comparisons do not chain: write (a < x)*(x < b).");
    return left;
  }

  std::size_t sum() { return chain({"+", "-"}, &Parser::product); }
  std::size_t product() { return chain({"*", "/", "@"}, &Parser::signed_power); }

  /// Every cycle of the grammar passes through this rule, so it counts the nesting.
  std::size_t signed_power() {
    if (depth_++ > limits::formula_nesting) {
      throw FormulaFault(
          fmt::format("the formula nesting is past the limit of {} levels", limits::formula_nesting), "",
          token_.span);
    }
    const Span first = token_.span;
    std::size_t result = 0;
    if (accept("+")) {
      result = signed_power();
    } else if (accept("-")) {
      const std::size_t operand = signed_power();
      result = add(first.begin, {.kind = Kind::call, .name = "negate", .operands = {operand}, .mark = first});
    } else {
      result = indexed();
      if (at({"^"})) result = binary(first.begin, result, &Parser::signed_power);
    }
    --depth_;
    return result;
  }

  std::size_t indexed() {
    const std::size_t begin = token_.span.begin;
    std::size_t result = atom();
    while (at({"["})) result = subscript(begin, result);
    if (token_.kind != Token::Kind::superscript) return result;
    const Token raised = take();
    const std::size_t exponent = add(raised.span.begin, {.number = raised.number, .mark = raised.span});
    return add(begin, {.kind = Kind::call, .name = "^", .operands = {result, exponent}, .mark = raised.span});
  }

  std::size_t subscript(std::size_t begin, std::size_t subject) {
    const Token opening = take();
    Term term{.kind = Kind::index, .operands = {subject, at({":"}) ? add(taken_, {}) : comparison()}};
    if (accept(":")) {
      term.kind = Kind::slice;
      if (!at({"]"})) term.operands.push_back(comparison());
    } else if (accept(",")) {
      term.mark = terms_[term.operands[1]].span;
      const std::size_t row = add(begin, term);
      term.operands = {row, comparison()};
    }
    close(opening);
    term.mark = {.begin = opening.span.begin, .end = taken_};
    return add(begin, std::move(term));
  }

  std::vector<std::size_t> list() {
    const Token opening = take();
    std::vector<std::size_t> items{comparison()};
    while (accept(",") && !at({")", "]"})) items.push_back(comparison());
    close(opening);
    return items;
  }

  std::size_t atom() {
    const Span first = token_.span;
    if (token_.kind == Token::Kind::number) return add(first.begin, {.number = take().number, .mark = first});
    if (token_.kind == Token::Kind::name) {
      const Token name = take();
      if (at({"("}))
        return add(first.begin, {.kind = Kind::call, .name = name.text, .operands = list(), .mark = first});
      if (const auto found = named_.find(name.text); found != named_.end())
        return add(first.begin, {.kind = Kind::reuse, .operands = {found->second}, .mark = first});
      return add(first.begin, {.kind = Kind::name, .name = name.text, .mark = first});
    }
    if (at({"["})) return add(first.begin, {.kind = Kind::list, .operands = list(), .mark = first});
    if (!at({"("})) unexpected("A number, a name or an opening bracket is due here.");
    const Token opening = take();
    const std::size_t inner = comparison();
    close(opening);
    return inner;
  }

  std::string_view formula_;
  Token token_;
  std::size_t taken_ = 0;
  int depth_ = 0;
  Syntax terms_;
  std::map<std::string, std::size_t> named_;
};

}  // namespace

Syntax parse_formula(std::string_view formula) { return Parser(formula).parse(); }

}  // namespace cuspde::language
