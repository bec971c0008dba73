#pragma once

// What a formula computes: a vector, of which a scalar is the shortest, or a matrix. The graph knows only
// vectors, so a matrix is a list of rows. Whatever does not fit together is a FormulaFault.

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "host/formula/expression.hpp"

namespace cuspde::language {

struct Value {
  std::vector<Expr> rows;  ///< of equal length; just one unless `is_matrix`
  bool is_matrix = false;

  [[nodiscard]] int height() const { return static_cast<int>(rows.size()); }
  [[nodiscard]] int width() const { return rows[0].length(); }
  [[nodiscard]] bool is_scalar() const { return height() == 1 && width() == 1; }
  [[nodiscard]] bool is_constant() const;
  /// "a scalar", "a vector of length 3" or "a 2 by 3 matrix".
  [[nodiscard]] std::string shape() const;

  /// The one row of anything but a true matrix.
  [[nodiscard]] const Expr& vector() const;
  /// The value of a constant scalar that is whole but for rounding. `role` names it in a message.
  [[nodiscard]] int whole_number(std::string_view role) const;
};

inline Value value_of(const Expr& vector) { return {.rows = {vector}}; }

/// Bounds the memory and the time that a problem's formulas take, by `limits::formula_elements`.
class Budget {
 public:
  /// Call it before making `count` vectors of `length` elements.
  void spend(double count, double length);

 private:
  double spent_ = 0;
};

using Arguments = std::span<const Value>;
using Elementwise = std::function<Expr(std::span<const Expr>)>;

/// Applies a function to values of one shape, with scalars broadcast.
Value map_elements(const Elementwise& function, Arguments arguments, Budget& budget);
/// The items end to end, or as the rows of a matrix.
Value join(Arguments items, bool as_rows, Budget& budget);
/// An element of a vector, or a row of a matrix. A negative index counts from the end.
Value element_at(const Value& subject, int index);
/// The elements or rows from `first` to before `end`.
Value elements_between(const Value& subject, int first, int end);

}  // namespace cuspde::language
