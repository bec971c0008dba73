#pragma once

#include <map>
#include <string>

#include "host/formula/syntax.hpp"
#include "host/formula/value.hpp"

namespace cuspde::language {

using Names = std::map<std::string, Value>;

/// The names that a formula may use, besides `pi` and `e`.
struct Scope {
  const Names* constants = nullptr;
  Names variables{};
  /// A sentence that says which those are, for a message about any other.
  std::string advice{};
  /// If not null, `normal` and `uniform` may be called, and each call adds its numbers here.
  std::vector<RandomVariable>* draws = nullptr;
};

/// Checks names and shapes, and builds the graph. Throws a FormulaFault.
Value compile(const Syntax& syntax, const Scope& scope, Budget& budget);

}  // namespace cuspde::language
