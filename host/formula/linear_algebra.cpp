#include "host/formula/linear_algebra.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "host/formula/fault.hpp"

namespace cuspde::language {
namespace {

/// This many multiplications of constants cost as much as one element of the budget.
constexpr double products_per_element = 64;

Value square_of(const Value& matrix, const char* function) {
  if (matrix.height() != matrix.width()) {
    throw FormulaFault(fmt::format("{} needs a square matrix, not {}", function, matrix.shape()));
  }
  return matrix;
}

std::shared_ptr<const Matrix> numbers_of(const Value& value, Budget& budget) {
  budget.spend(value.height(), value.width());
  Matrix matrix{.rows = value.height(), .columns = value.width(), .values = {}};
  for (const Expr& row : value.rows) std::ranges::copy(elements(row), std::back_inserter(matrix.values));
  return std::make_shared<const Matrix>(std::move(matrix));
}

/// The matrix times each of the vectors.
std::vector<Expr> applied_to(const Value& matrix, const std::vector<Expr>& vectors, Budget& budget) {
  const auto count = static_cast<double>(vectors.size());
  const auto numbers = matrix.is_constant() ? numbers_of(matrix, budget) : nullptr;
  if (numbers) {
    budget.spend(count, matrix.height() * (1 + matrix.width() / products_per_element));
  } else {
    budget.spend(count * matrix.height(), matrix.width());
  }
  std::vector<Expr> results;
  for (const Expr& vector : vectors) {
    std::vector<Expr> products;
    if (numbers) {
      products.push_back(matmul(numbers, vector));
    } else {
      for (const Expr& row : matrix.rows) products.push_back(dot(row, vector));
    }
    results.push_back(concat(std::move(products)));
  }
  return results;
}

Value transposed(const Value& matrix, Budget& budget) {
  const auto numbers = matrix.is_constant() ? numbers_of(matrix, budget) : nullptr;
  budget.spend(numbers ? matrix.width() : 1.0 * matrix.width() * matrix.height(),
               numbers ? matrix.height() : 1);
  Value result{.rows = {}, .is_matrix = true};
  for (int column = 0; column < matrix.width(); ++column) {
    std::vector<double> values;
    std::vector<Expr> parts;
    for (std::size_t row = 0; row < matrix.rows.size(); ++row) {
      if (numbers) {
        values.push_back(numbers->values[row * matrix.width() + column]);
      } else {
        parts.push_back(slice(matrix.rows[row], column));
      }
    }
    result.rows.push_back(numbers ? constant(std::move(values)) : concat(std::move(parts)));
  }
  return result;
}

/// `value` at place `at` of a vector of zeros.
Expr padded(const Expr& value, int at, int length) {
  std::vector<Expr> parts;
  if (at > 0) parts.push_back(broadcast(0, at));
  parts.push_back(value);
  if (const int after = length - at - value.length(); after > 0) parts.push_back(broadcast(0, after));
  return concat(std::move(parts));
}

}  // namespace

Value dot_product(Arguments arguments, Budget& /*budget*/) {
  const Expr& a = arguments[0].vector();
  const Expr& b = arguments[1].vector();
  const auto is_number = [](const Expr& c) { return c.length() == 1 && c.is_constant(); };
  if (a.length() != b.length() && !is_number(a) && !is_number(b)) {
    throw FormulaFault(
        fmt::format("cannot take the dot product of {} and {}", arguments[0].shape(), arguments[1].shape()),
        "Both must have the same length.");
  }
  return value_of(dot(a, b));
}

Value matrix_product(Arguments arguments, Budget& budget) {
  const Value& a = arguments[0];
  const Value& b = arguments[1];
  if (a.width() != (b.is_matrix ? b.height() : b.width())) {
    throw FormulaFault(fmt::format("cannot multiply {} by {}", a.shape(), b.shape()),
                       "The first needs as many columns as the second has rows or elements.");
  }
  if (!b.is_matrix) return value_of(applied_to(a, b.rows, budget)[0]);
  // Each row of A B is B' times that row of A.
  return {.rows = applied_to(transposed(b, budget), a.rows, budget), .is_matrix = a.is_matrix};
}

Value outer_product(Arguments arguments, Budget& budget) {
  const Expr& a = arguments[0].vector();
  const Expr& b = arguments[1].vector();
  budget.spend(a.length(), b.length());
  Value result{.rows = {}, .is_matrix = true};
  for (int row = 0; row < a.length(); ++row) result.rows.push_back(slice(a, row) * b);
  return result;
}

Value transpose(Arguments arguments, Budget& budget) {
  return arguments[0].is_matrix ? transposed(arguments[0], budget) : arguments[0];
}

Value diagonal(Arguments arguments, Budget& budget) {
  const Value& a = arguments[0];
  const int size = a.width();
  budget.spend(size, a.is_matrix ? 1 : size);
  std::vector<Expr> parts;
  if (a.is_matrix) {
    int at = 0;
    for (const Expr& row : square_of(a, "diag").rows) parts.push_back(slice(row, at++));
    return value_of(concat(std::move(parts)));
  }
  for (int at = 0; at < size; ++at) parts.push_back(padded(slice(a.rows[0], at), at, size));
  return {.rows = std::move(parts), .is_matrix = true};
}

Value cholesky(Arguments arguments, Budget& budget) {
  if (!arguments[0].is_constant()) throw FormulaFault("cholesky needs a constant matrix");
  const auto matrix = numbers_of(square_of(arguments[0], "cholesky"), budget);
  const auto size = static_cast<std::size_t>(matrix->rows);
  budget.spend(1, std::pow(matrix->rows, 3) / 6 / products_per_element);
  const auto a = [&](std::size_t i, std::size_t j) { return matrix->values[i * size + j]; };

  std::vector lower(size, std::vector<double>(size));
  Value result{.rows = {}, .is_matrix = true};
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      if (std::fabs(a(i, j) - a(j, i)) > 1e-9 * std::sqrt(std::fabs(a(i, i) * a(j, j)))) {
        throw FormulaFault(
            fmt::format("cholesky needs a symmetric matrix, but [{0}][{1}] differs from [{1}][{0}]", i, j));
      }
      const double rest = a(i, j) - std::inner_product(lower[i].data(), &lower[i][j], lower[j].data(), 0.0);
      if (i == j && rest <= 0) throw FormulaFault("cholesky needs a positive definite matrix");
      lower[i][j] = i == j ? std::sqrt(rest) : rest / lower[j][j];
    }
    result.rows.push_back(constant(lower[i]));
  }
  return result;
}

Value cumulative_sum(Arguments arguments, Budget& budget) {
  // Hillis and Steele's scan: log d vector operations in place of d scalar ones.
  Expr sums = arguments[0].vector();
  const int length = sums.length();
  for (int reach = 1; reach < length; reach *= 2) {
    budget.spend(3, length);
    sums = sums + padded(slice(sums, 0, length - reach), reach, length);
  }
  return value_of(sums);
}

Value roll(Arguments arguments, Budget& /*budget*/) {
  const Expr& a = arguments[0].vector();
  const int length = a.length();
  const int shift = (arguments[1].whole_number("the shift") % length + length) % length;
  return value_of(shift == 0 ? a : concat({slice(a, length - shift, shift), slice(a, 0, length - shift)}));
}

}  // namespace cuspde::language
