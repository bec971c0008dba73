#include "host/formula/tables.hpp"

#include <fmt/core.h>

#include "host/formula/fault.hpp"

namespace cuspde::language {
namespace {

/// The share of each of the table's rises that s has passed, given the knots before and after that rise.
using Passed = Expr (*)(const Expr& s, const Expr& from, const Expr& to);

Value look_up(const char* name, Arguments arguments, Budget& budget, Passed passed) {
  const Expr& knots = arguments[1].vector();
  const Expr& values = arguments[2].vector();
  if (!knots.is_constant()) throw FormulaFault(fmt::format("the knots of {} must be constant", name));
  if (knots.length() != values.length()) {
    throw FormulaFault(fmt::format("{} has {} knots and {} values", name, knots.length(), values.length()),
                       "Give one value for each knot.");
  }
  const std::vector<double> places = elements(knots);
  for (std::size_t j = 1; j < places.size(); ++j) {
    if (places[j] > places[j - 1]) continue;
    throw FormulaFault(
        fmt::format("the knots of {} must increase, but {} follows {}", name, places[j], places[j - 1]));
  }
  const Expr& where = arguments[0].vector();
  const int rises = knots.length() - 1;
  if (rises == 0) return value_of(broadcast(values, where.length()));

  budget.spend(4.0 * where.length(), rises);
  const Expr rise = slice(values, 1, rises) - slice(values, 0, rises);
  std::vector<Expr> results;
  results.reserve(where.length());
  for (int j = 0; j < where.length(); ++j) {
    const Expr shares = passed(slice(where, j), slice(knots, 0, rises), slice(knots, 1, rises));
    results.push_back(slice(values, 0) + dot(rise, shares));
  }
  return value_of(concat(std::move(results)));
}

}  // namespace

Value interpolate(Arguments arguments, Budget& budget) {
  return look_up("interp", arguments, budget, [](const Expr& s, const Expr& from, const Expr& to) {
    // A tie goes to the first operand, so at a knot only the slope to its right counts.
    return operation(Op::min, {1.0, operation(Op::max, {(s - from) / (to - from), 0.0})});
  });
}

Value piecewise(Arguments arguments, Budget& budget) {
  return look_up("piecewise", arguments, budget, [](const Expr& s, const Expr& /*from*/, const Expr& to) {
    return operation(Op::less_equal, {to, s});
  });
}

}  // namespace cuspde::language
