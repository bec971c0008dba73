#include "host/formula/value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include <cuspde/limits.hpp>

#include "host/formula/fault.hpp"

namespace cuspde::language {
namespace {

int extent(const Value& value) { return value.is_matrix ? value.height() : value.width(); }

}  // namespace

bool Value::is_constant() const { return std::ranges::all_of(rows, &Expr::is_constant); }

std::string Value::shape() const {
  if (is_matrix) return fmt::format("a {} by {} matrix", height(), width());
  return is_scalar() ? "a scalar" : fmt::format("a vector of length {}", width());
}

const Expr& Value::vector() const {
  if (is_matrix && !is_scalar()) {
    throw FormulaFault("expected a scalar or a vector but found " + shape(),
                       "matmul(A, v) applies a matrix.");
  }
  return rows[0];
}

int Value::whole_number(std::string_view role) const {
  if (!is_scalar() || !is_constant()) {
    throw FormulaFault(fmt::format("{} must be one constant number, not {}", role,
                                   is_scalar() ? "a value that varies" : shape()));
  }
  const double number = elements(rows[0])[0];
  const double whole = std::round(number);
  if (!std::isfinite(number) || std::fabs(number - whole) > 1e-9) {
    throw FormulaFault(fmt::format("{} must be a whole number, not {}", role, number),
                       "floor(a) rounds down.");
  }
  if (std::fabs(whole) > 1e9) throw FormulaFault(fmt::format("{} is past its limit, at {}", role, number));
  return static_cast<int>(whole);
}

void Budget::spend(double count, double length) {
  constexpr double node_overhead = 64;
  spent_ += count * std::max(length, node_overhead);
  if (spent_ > static_cast<double>(limits::formula_elements)) {
    throw FormulaFault(
        fmt::format("the total formula size is past the limit of {} elements", limits::formula_elements),
        "Use fewer or smaller matrices, or a lower dim.");
  }
}

Value map_elements(const Elementwise& function, Arguments arguments, Budget& budget) {
  const Value* widest = arguments.data();
  for (const Value& argument : arguments) {
    if (argument.is_scalar()) continue;
    if (!widest->is_scalar() &&
        (argument.is_matrix != widest->is_matrix || argument.height() != widest->height() ||
         argument.width() != widest->width())) {
      throw FormulaFault(fmt::format("cannot combine {} with {}", widest->shape(), argument.shape()),
                         argument.is_matrix || widest->is_matrix
                             ? "Operators work element by element. The matrix product is matmul(A, v)."
                             : "Vectors must have the same length; only a scalar is broadcast.");
    }
    widest = &argument;
  }
  budget.spend(widest->height(), widest->width());
  Value result{.rows = {}, .is_matrix = widest->is_matrix};
  std::vector<Expr> operands;
  for (int row = 0; row < widest->height(); ++row) {
    operands.clear();
    for (const Value& argument : arguments) operands.push_back(argument.rows[argument.is_scalar() ? 0 : row]);
    result.rows.push_back(broadcast(function(operands), widest->width()));
  }
  return result;
}

Value join(Arguments items, bool as_rows, Budget& budget) {
  std::vector<Expr> parts;
  double length = 0;
  for (const Value& item : items) {
    parts.push_back(item.vector());
    length += item.width();
    if (as_rows && item.width() != items[0].width()) {
      throw FormulaFault(
          fmt::format("the rows of a matrix differ in length: {} and {}", items[0].width(), item.width()));
    }
  }
  budget.spend(1, length);
  return as_rows ? Value{.rows = std::move(parts), .is_matrix = true} : value_of(concat(std::move(parts)));
}

Value element_at(const Value& subject, int index) {
  const int size = extent(subject);
  if (index < -size || index >= size) {
    throw FormulaFault(fmt::format("index {} is out of range for {}", index, subject.shape()),
                       fmt::format("Indices run from 0 to {}.", size - 1));
  }
  if (index < 0) index += size;
  return value_of(subject.is_matrix ? subject.rows[index] : slice(subject.rows[0], index));
}

Value elements_between(const Value& subject, int first, int end) {
  const int size = extent(subject);
  const int from = first < 0 ? first + size : first;
  const int to = end < 0 ? end + size : end;
  if (from < 0 || to > size || from >= to) {
    throw FormulaFault(
        fmt::format("the slice {}:{} is empty or out of range for {}", first, end, subject.shape()),
        "x[a:b] holds the elements from a to b - 1, counted from 0.");
  }
  if (!subject.is_matrix) return value_of(slice(subject.rows[0], from, to - from));
  return {.rows = {subject.rows.begin() + from, subject.rows.begin() + to}, .is_matrix = true};
}

}  // namespace cuspde::language
