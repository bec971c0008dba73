#include "tests/formula/random_formula.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace cuspde {
namespace {

class Grower {
 public:
  explicit Grower(const std::vector<std::uint8_t>& choices) : choices_(&choices) {}

  Tree grow(int length, int depth) {
    if (depth == 0 || next_ >= choices_->size()) return leaf(length);
    const auto same = [&] { return grow(length, depth - 1); };
    const auto either = [&] { return grow(choose(2) == 0 ? 1 : length, depth - 1); };
    const auto positive = [](const Tree& a) { return Tree{"+", {{"2"}, {"sin", {a}}}}; };
    switch (choose(13)) {
      case 0: return leaf(length);
      case 1: return {one_of({"sin", "cos", "tanh", "atan", "erf", "abs", "negate"}), {same()}};
      case 2: return {one_of({"exp", "log", "sqrt"}), {positive(same())}};
      case 3: return {one_of({"+", "-", "*", "min", "max"}), {same(), either()}};
      case 4: return {one_of({"+", "-", "*", "*"}), {either(), same()}};
      case 5: return {"/", {either(), positive(same())}};
      case 6: return {"^", {{"cos", {same()}}, {one_of({"0", "1", "2", "3", "17"})}}};
      case 7: return {"^", {positive(either()), {"negate", {{"tanh", {same()}}}}}};
      case 8: return {"where", {{"<", {either(), either()}}, same(), either()}};
      case 9: {
        const Tree shared = same();
        return {"-", {{"*", {shared, shared}}, shared}};
      }
      default: return length == 1 ? reduced(depth - 1) : assembled(depth - 1);
    }
  }

 private:
  std::size_t choose(std::size_t count) {
    return (next_ < choices_->size() ? (*choices_)[next_++] : next_++) % count;
  }
  std::string one_of(const std::vector<std::string>& names) { return names[choose(names.size())]; }

  Tree leaf(int length) {
    const bool number = choose(4) == 0;
    if (length == 3) return number ? Tree{"list", {leaf(1), {"0"}, {"1"}}} : Tree{"x"};
    return number ? Tree{one_of({"0", "1", "0.5", "3"})} : Tree{"index", {{"x"}, {one_of({"0", "1", "2"})}}};
  }

  Tree reduced(int depth) {
    switch (choose(3)) {
      case 0: return {"index", {grow(3, depth), {one_of({"0", "1", "2"})}}};
      case 1: return {"dot", {grow(3, depth), grow(3, depth)}};
      default: return {one_of({"sum", "prod", "min", "max"}), {grow(3, depth)}};
    }
  }

  Tree assembled(int depth) {
    const auto row = [&] { return Tree{"list", {{"0.5"}, {one_of({"0", "1"})}, {one_of({"0", "2"})}}}; };
    switch (choose(3)) {
      case 0: return {"list", {grow(1, depth), grow(1, depth), grow(1, depth)}};
      case 1: return {"roll", {grow(3, depth), {"1"}}};
      default: return {"matmul", {{"list", {row(), row(), row()}}, grow(3, depth)}};
    }
  }

  const std::vector<std::uint8_t>* choices_;
  std::size_t next_ = 0;
};

constexpr int tightest = 5;

int binding(const Tree& tree) {
  static const std::map<std::string, int> bindings{{"<", 0}, {"+", 1},      {"-", 1}, {"*", 2},
                                                   {"/", 2}, {"negate", 3}, {"^", 4}};
  return bindings.contains(tree.name) ? bindings.at(tree.name) : tightest;
}

std::string bracketed(const Tree& tree, int least) {
  return binding(tree) < least ? "(" + printed(tree) + ")" : printed(tree);
}

}  // namespace

Tree random_formula(const std::vector<std::uint8_t>& choices, int length) {
  return Grower(choices).grow(length, 5);
}

std::string printed(const Tree& tree) {
  const std::vector<Tree>& operands = tree.operands;
  const int own = binding(tree);
  if (operands.empty()) return tree.name;
  if (tree.name == "negate") return "-" + bracketed(operands[0], own);
  if (tree.name == "index") return bracketed(operands[0], own) + "[" + printed(operands[1]) + "]";
  if (tree.name == "^") return bracketed(operands[0], tightest) + "^" + bracketed(operands[1], own - 1);
  if (own < tightest)
    return bracketed(operands[0], own) + " " + tree.name + " " + bracketed(operands[1], own + 1);
  std::string items;
  for (const Tree& operand : operands) items += (items.empty() ? "" : ", ") + printed(operand);
  return tree.name == "list" ? "[" + items + "]" : tree.name + "(" + items + ")";
}

double PlainEvaluator::element(const std::string& name, double a, double b, double c) {
  if (name == "abs" || name == "<" || name == "min" || name == "max")
    margin = std::min(margin, std::fabs(a - b));
  static const std::map<std::string, double (*)(double)> unary{
      {"sin", std::sin},  {"cos", std::cos}, {"tanh", std::tanh}, {"atan", std::atan}, {"erf", std::erf},
      {"abs", std::fabs}, {"exp", std::exp}, {"log", std::log},   {"sqrt", std::sqrt}};
  if (const auto found = unary.find(name); found != unary.end()) return found->second(a);
  switch (name[0]) {
    case '+': return a + b;
    case '-': return a - b;
    case '*': return a * b;
    case '/': return a / b;
    case '^': return std::pow(a, b);
    case '<': return a < b ? 1 : 0;
    default: break;
  }
  if (name == "negate") return -a;
  if (name == "where") return a != 0 ? b : c;
  return name == "min" ? std::min(a, b) : std::max(a, b);
}

/// The value of a function that is not elementwise, and otherwise nothing.
std::vector<double> PlainEvaluator::gathered(const std::string& name,
                                             const std::vector<std::vector<double>>& operands) {
  std::vector<double> a = operands[0];
  const std::vector<double>& b = operands.back();
  const auto dot = [&](int first) { return std::inner_product(b.begin(), b.end(), a.begin() + first, 0.0); };
  if (name == "index") return {a[static_cast<int>(b[0])]};
  if (name == "dot") return {dot(0)};
  if (name == "matmul") return {dot(0), dot(3), dot(6)};
  if (name == "roll") return {a[2], a[0], a[1]};
  if (name == "sum") return {a[0] + a[1] + a[2]};
  if (name == "prod") return {a[0] * a[1] * a[2]};
  if (name == "list") {
    for (std::size_t at = 1; at < operands.size(); ++at)
      a.insert(a.end(), operands[at].begin(), operands[at].end());
    return a;
  }
  if (operands.size() > 1 || (name != "min" && name != "max")) return {};
  return {element(name, element(name, a[0], a[1], 0), a[2], 0)};
}

std::vector<double> PlainEvaluator::operator()(const Tree& tree) {
  if (tree.operands.empty()) return tree.name == "x" ? x : std::vector{std::stod(tree.name)};
  std::vector<std::vector<double>> operands;
  std::size_t length = 1;
  for (const Tree& operand : tree.operands)
    length = std::max(length, operands.emplace_back((*this)(operand)).size());

  std::vector<double> result = gathered(tree.name, operands);
  if (result.empty()) {
    operands.resize(3, {0});
    for (std::size_t j = 0; j < length; ++j) {
      const auto at = [&](int which) { return operands[which][j % operands[which].size()]; };
      result.push_back(element(tree.name, at(0), at(1), at(2)));
    }
  }
  for (const double value : result) scale = std::max(scale, std::fabs(value));
  return result;
}

}  // namespace cuspde
