#include "host/formula/functions.hpp"

#include <fmt/core.h>

#include <cstdint>
#include <numbers>
#include <numeric>

#include "host/formula/fault.hpp"
#include "host/formula/linear_algebra.hpp"
#include "host/formula/tables.hpp"

namespace cuspde::language {
namespace {

using Operands = std::span<const Expr>;
using Table = std::map<std::string, Function>;

Expr call(Op op, const Expr& a) { return operation(op, {a}); }
Expr call(Op op, const Expr& a, const Expr& b) { return operation(op, {a, b}); }
Expr where(const Expr& condition, const Expr& yes, const Expr& no) {
  return operation(Op::select, {condition, yes, no});
}

Function elementwise(std::size_t count, Elementwise function) {
  return {.fewest_arguments = count,
          .most_arguments = count,
          .apply = [function = std::move(function)](Arguments arguments, Budget& budget) {
            return map_elements(function, arguments, budget);
          }};
}

Function primitive(Op op) {
  return elementwise(operand_count(op), [op](Operands a) { return operation(op, {a.begin(), a.end()}); });
}

Function unary(Expr (*function)(const Expr&)) {
  return elementwise(1, [function](Operands a) { return function(a[0]); });
}

Function binary(Expr (*function)(const Expr&, const Expr&)) {
  return elementwise(2, [function](Operands a) { return function(a[0], a[1]); });
}

Function whole(std::size_t count, Value (*function)(Arguments, Budget&)) {
  return {.fewest_arguments = count, .most_arguments = count, .apply = function};
}

/// Of all the elements of a vector or a matrix.
Function reduction(Expr (*function)(const Expr&)) {
  return {.apply = [function](Arguments arguments, Budget& budget) {
    budget.spend(arguments[0].height(), arguments[0].width());
    return value_of(function(concat(arguments[0].rows)));
  }};
}

/// Reduces one argument, and compares several.
Function extreme(Op reduce) {
  return {.most_arguments = SIZE_MAX, .apply = [reduce](Arguments arguments, Budget& budget) {
            budget.spend(arguments[0].height(), arguments[0].width());
            if (arguments.size() == 1) return value_of(call(reduce, concat(arguments[0].rows)));
            const Function compare = primitive(fold_of(reduce));
            Value result = arguments[0];
            for (const Value& next : arguments.subspan(1))
              result = compare.apply(std::vector{result, next}, budget);
            return result;
          }};
}

int length_from(const Value& argument, Budget& budget) {
  const int length = argument.whole_number("a length");
  if (length < 1) throw FormulaFault(fmt::format("a length must be at least 1, not {}", length));
  budget.spend(1, length);
  return length;
}

Expr squared(const Expr& a) { return a * a; }
Expr mean(const Expr& a) { return sum(a) / a.length(); }

/// Each branch raises e to a power of at most 0, so neither overflows.
Expr softplus(const Expr& a) {
  return where(call(Op::less, 0, a), a + call(Op::log1p, call(Op::exp, -a)),
               call(Op::log1p, call(Op::exp, a)));
}

Expr sigmoid(const Expr& a) {
  const Expr rising = call(Op::exp, a);
  return where(call(Op::less, 0, a), 1 / (1 + call(Op::exp, -a)), rising / (1 + rising));
}

Expr log_sum_exp(const Expr& a) {
  const Expr top = call(Op::largest, a);
  return top + call(Op::log, sum(call(Op::exp, a - top)));
}

void add_primitives(Table& table) {
  const std::initializer_list<std::pair<const char*, Op>> primitives{
      {"negate", Op::negate}, {"abs", Op::abs},     {"sign", Op::sign},   {"floor", Op::floor},
      {"sqrt", Op::sqrt},     {"exp", Op::exp},     {"expm1", Op::expm1}, {"log", Op::log},
      {"log1p", Op::log1p},   {"sin", Op::sin},     {"cos", Op::cos},     {"tan", Op::tan},
      {"asin", Op::asin},     {"acos", Op::acos},   {"atan", Op::atan},   {"sinh", Op::sinh},
      {"cosh", Op::cosh},     {"tanh", Op::tanh},   {"asinh", Op::asinh}, {"acosh", Op::acosh},
      {"atanh", Op::atanh},   {"erf", Op::erf},     {"erfc", Op::erfc},   {"+", Op::add},
      {"-", Op::subtract},    {"*", Op::multiply},  {"/", Op::divide},    {"^", Op::power},
      {"minimum", Op::min},   {"maximum", Op::max}, {"atan2", Op::atan2}, {"<", Op::less},
      {"<=", Op::less_equal}, {"==", Op::equal},    {"where", Op::select}};
  for (const auto& [name, op] : primitives) table[name] = primitive(op);
}

void add_elementwise(Table& table) {
  using A = const Expr&;
  namespace numbers = std::numbers;
  table[">"] = binary([](A a, A b) { return call(Op::less, b, a); });
  table[">="] = binary([](A a, A b) { return call(Op::less_equal, b, a); });
  table["!="] = binary([](A a, A b) { return 1 - call(Op::equal, a, b); });
  table["mod"] = binary([](A a, A b) { return a - b * call(Op::floor, a / b); });
  table["hypot"] = binary([](A a, A b) { return call(Op::sqrt, a * a + b * b); });
  table["square"] = unary(squared);
  table["cbrt"] = unary([](A a) { return call(Op::sign, a) * call(Op::power, call(Op::abs, a), 1.0 / 3); });
  table["ceil"] = unary([](A a) { return -call(Op::floor, -a); });
  table["round"] = unary([](A a) { return call(Op::sign, a) * call(Op::floor, call(Op::abs, a) + 0.5); });
  table["exp2"] = unary([](A a) { return call(Op::power, 2, a); });
  table["log2"] = unary([](A a) { return call(Op::log, a) / numbers::ln2; });
  table["log10"] = unary([](A a) { return call(Op::log, a) / numbers::ln10; });
  table["sec"] = unary([](A a) { return 1 / call(Op::cos, a); });
  table["csc"] = unary([](A a) { return 1 / call(Op::sin, a); });
  table["cot"] = unary([](A a) { return 1 / call(Op::tan, a); });
  table["coth"] = unary([](A a) { return 1 / call(Op::tanh, a); });
  table["sech"] = unary([](A a) {
    const Expr decay = call(Op::exp, where(call(Op::less, 0, a), -a, a));
    return 2 * decay / (1 + decay * decay);
  });
  table["relu"] = unary([](A a) { return call(Op::max, 0, a); });
  table["heaviside"] = unary([](A a) { return (call(Op::sign, a) + 1) / 2; });
  table["sigmoid"] = unary(sigmoid);
  table["softplus"] = unary(softplus);
  table["normcdf"] = unary([](A a) { return 0.5 * call(Op::erfc, (-1 / numbers::sqrt2) * a); });
  table["normpdf"] =
      unary([](A a) { return numbers::inv_sqrtpi / numbers::sqrt2 * call(Op::exp, -0.5 * (a * a)); });
  table["clip"] = elementwise(3, [](Operands a) { return clip(a[0], a[1], a[2]); });
}

void add_vector_functions(Table& table) {
  using A = const Expr&;
  table["sum"] = reduction(sum);
  table["mean"] = reduction(mean);
  table["prod"] = reduction([](A a) { return call(Op::product, a); });
  table["norm"] =
      reduction([](A a) { return a.length() == 1 ? call(Op::abs, a) : call(Op::sqrt, dot(a, a)); });
  table["logsumexp"] = reduction(log_sum_exp);
  table["min"] = extreme(Op::smallest);
  table["max"] = extreme(Op::largest);
  table["interp"] = whole(3, interpolate);
  table["piecewise"] = whole(3, piecewise);
  table["dot"] = whole(2, dot_product);
  table["matmul"] = whole(2, matrix_product);
  table["outer"] = whole(2, outer_product);
  table["transpose"] = whole(1, transpose);
  table["diag"] = whole(1, diagonal);
  table["cholesky"] = whole(1, cholesky);
  table["cumsum"] = whole(1, cumulative_sum);
  table["roll"] = whole(2, roll);
  table["zeros"] =
      whole(1, [](Arguments a, Budget& budget) { return value_of(broadcast(0, length_from(a[0], budget))); });
  table["ones"] =
      whole(1, [](Arguments a, Budget& budget) { return value_of(broadcast(1, length_from(a[0], budget))); });
  table["arange"] = whole(1, [](Arguments a, Budget& budget) {
    std::vector<double> values(length_from(a[0], budget));
    std::iota(values.begin(), values.end(), 0.0);
    return value_of(constant(std::move(values)));
  });
  table["eye"] = whole(1, [](Arguments a, Budget& budget) {
    return diagonal(std::vector{value_of(broadcast(1, length_from(a[0], budget)))}, budget);
  });
}

void add_aliases(Table& table) {
  const std::initializer_list<std::pair<const char*, const char*>> aliases{
      {"arcsin", "asin"},   {"arccos", "acos"},   {"arctan", "atan"},      {"arctan2", "atan2"},
      {"arcsinh", "asinh"}, {"arccosh", "acosh"}, {"arctanh", "atanh"},    {"ln", "log"},
      {"pow", "^"},         {"power", "^"},       {"fabs", "abs"},         {"sgn", "sign"},
      {"clamp", "clip"},    {"product", "prod"},  {"logistic", "sigmoid"}, {"expit", "sigmoid"},
      {"ncdf", "normcdf"},  {"Phi", "normcdf"},   {"norm_cdf", "normcdf"}, {"norm_pdf", "normpdf"},
      {"chol", "cholesky"}, {"@", "matmul"}};
  for (const auto& [alias, name] : aliases) table[alias] = table.at(name);
}

}  // namespace

const std::map<std::string, Function>& functions() {
  static const Table all = [] {
    Table table;
    add_primitives(table);
    add_elementwise(table);
    add_vector_functions(table);
    add_aliases(table);
    return table;
  }();
  return all;
}

}  // namespace cuspde::language
