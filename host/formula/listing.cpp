#include "host/formula/listing.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <stdexcept>
#include <unordered_map>

namespace cuspde {
namespace {

// In the order of `Op`. Saved files hold these words, so they never change.
constexpr std::array<std::string_view, static_cast<int>(Op::matmul) + 1> words{
    "copy",   "negate", "abs",     "sign",     "floor",   "sqrt", "exp",        "expm1",    "log",
    "log1p",  "sin",    "cos",     "tan",      "asin",    "acos", "atan",       "sinh",     "cosh",
    "tanh",   "asinh",  "acosh",   "atanh",    "erf",     "erfc", "add",        "subtract", "multiply",
    "divide", "power",  "min",     "max",      "atan2",   "less", "less_equal", "equal",    "multiply_add",
    "select", "sum",    "product", "smallest", "largest", "dot",  "matmul"};

std::string_view take_until(std::string_view& text, char mark) {
  const std::string_view taken = text.substr(0, text.find(mark));
  text.remove_prefix(std::min(taken.size() + 1, text.size()));
  return taken;
}

template <class Number>
Number take_number(std::string_view& line) {
  const std::string_view word = take_until(line, ' ');
  Number value{};
  const auto [end, error] = std::from_chars(word.begin(), word.end(), value);
  if (error != std::errc{} || end != word.end()) throw std::invalid_argument("a number is wrong");
  return value;
}

class ListingReader {
 public:
  explicit ListingReader(std::size_t most_elements) : room_(most_elements) {}

  void read(std::string_view line) {
    const std::string_view word = take_until(line, ' ');
    const int length = take_number<int>(line);
    if (length < 1 || std::cmp_greater(length, room_)) throw std::invalid_argument("a length is wrong");
    room_ -= length;
    nodes.push_back(node(word, length, line));
    if (nodes.back().length() != length || !line.empty()) throw std::invalid_argument("a line is wrong");
  }

  std::vector<Expr> nodes;
  std::vector<Expr> variables;

 private:
  Expr operand(std::string_view& line) const {
    const auto index = take_number<std::size_t>(line);
    if (index >= nodes.size()) throw std::invalid_argument("an operand is wrong");
    return nodes[index];
  }

  static std::vector<double> numbers(std::string_view& line) {
    std::vector<double> values;
    while (!line.empty()) values.push_back(take_number<double>(line));
    return values;
  }

  Expr node(std::string_view word, int length, std::string_view& line) {
    if (word == "constant") return constant(numbers(line));
    if (word == "variable")
      return variables.emplace_back(variable(std::string(take_until(line, ' ')), length));
    if (word == "slice") {
      const Expr whole = operand(line);
      return slice(whole, take_number<int>(line), length);
    }
    if (word == "matmul") {
      const Expr vector = operand(line);
      auto matrix = std::make_shared<const Matrix>(Matrix{length, vector.length(), numbers(line)});
      if (std::ssize(matrix->values) != std::int64_t{length} * vector.length()) {
        throw std::invalid_argument("a matrix has the wrong size");
      }
      return matmul(std::move(matrix), vector);
    }
    std::vector<Expr> operands;
    std::int64_t total = 0;
    while (!line.empty()) total += operands.emplace_back(operand(line)).length();
    if (word == "concat" && total == length) return concat(std::move(operands));
    const auto* known = std::ranges::find(words, word);
    if (known == words.end()) throw std::invalid_argument("an operation is unknown");
    return broadcast(operation(static_cast<Op>(known - words.begin()), std::move(operands)), length);
  }

  std::size_t room_;
};

std::string_view word_of(const Expr& node) {
  switch (node->kind) {
    case Node::Kind::constant: return "constant";
    case Node::Kind::variable: return "variable";
    case Node::Kind::slice: return "slice";
    case Node::Kind::concat: return "concat";
    default: return words.at(static_cast<std::size_t>(node->op));
  }
}

}  // namespace

std::string listing_of(const Expr& expression) {
  std::unordered_map<const Node*, std::size_t> lines;
  std::string text;
  for (const Expr& node : nodes_in_order({&expression, 1})) {
    text += fmt::format("{} {}", word_of(node), node.length());
    for (const Expr& operand : node->operands) text += fmt::format(" {}", lines.at(operand.get()));
    if (node->kind == Node::Kind::variable) text += " " + node->name;
    if (node->kind == Node::Kind::slice) text += fmt::format(" {}", node->first);
    for (const double value : node->matrix ? node->matrix->values : node->values) {
      text += fmt::format(" {}", value);
    }
    text += '\n';
    lines.emplace(node.get(), lines.size());
  }
  return text;
}

Listed read_listing(std::string_view text, std::size_t most_elements) {
  ListingReader reader(most_elements);
  do reader.read(take_until(text, '\n'));
  while (!text.empty());
  return {reader.nodes.back(), std::move(reader.variables)};
}

}  // namespace cuspde
