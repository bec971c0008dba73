#pragma once

// The grammar of formulas, from the loosest binding to the tightest:
//
//   formula    = {name "=" comparison ";"} comparison
//   comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
//   sum        = product {("+" | "-") product}
//   product    = signed {("*" | "/" | "@") signed}
//   signed     = ("-" | "+") signed | indexed ["^" signed]
//   indexed    = atom {"[" (comparison ["," comparison] | [comparison] ":" [comparison]) "]"} [superscript]
//   atom       = number | name | name "(" list ")" | "[" list "]" | "(" comparison ")"

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "host/formula/fault.hpp"

namespace cuspde::language {

struct Term {
  enum class Kind : std::uint8_t {
    number,
    name,
    reuse,  ///< of the term that the formula has given this name
    call,   ///< of the function or operator `name`; a leading minus is "negate"
    list,   ///< [a, b, ...]
    index,  ///< a[b]
    slice,  ///< a[b:c], or a[b:] with two operands
  };

  Kind kind = Kind::number;
  std::string name{};
  double number = 0;
  std::vector<std::size_t> operands{};  ///< places of earlier terms
  Span span{};                          ///< of the term with its operands
  Span mark{};                          ///< of its own name, operator or index
};

/// A formula's terms, operands first, so that the last is the whole formula.
using Syntax = std::vector<Term>;

/// Reads `plain` text, or throws a FormulaFault.
Syntax parse_formula(std::string_view formula);

}  // namespace cuspde::language
