#pragma once

#include <stdexcept>
#include <string>
#include <utility>

namespace cuspde::language {

/// A range of bytes in a formula.
struct Span {
  std::size_t begin = 0;
  std::size_t end = 0;
};

/// What is wrong with a formula. Whoever knows where the formula came from turns it into an InputError.
struct FormulaFault : std::runtime_error {
  explicit FormulaFault(const std::string& cause, std::string remedy = {}, Span where = {})
      : std::runtime_error(cause), hint(std::move(remedy)), span(where) {}

  std::string hint;
  Span span;
};

}  // namespace cuspde::language
