#pragma once

// From a problem file's entries to values.

#include <map>
#include <string>

#include "host/formula/compiler.hpp"
#include "host/problem/document.hpp"

namespace cuspde::language {

/// Evaluates entries with the constants known so far. `role`, such as "the driver", is for messages.
class Constants {
 public:
  void define(const std::string& name, const Value& value) { names_.insert_or_assign(name, value); }
  [[nodiscard]] bool has(const std::string& name) const { return names_.contains(name); }
  /// Defines the entries of `[constants]`, which may be absent, each after those that it uses.
  void define_all(const Entry* table, const std::map<std::string, std::string>& overrides, const Entry& root);

  /// The value of a number, a formula, or a list of those or of lists.
  Value evaluate(const Entry& entry, const std::string& role, const Names& variables,
                 const std::string& advice, std::vector<RandomVariable>* draws = nullptr);
  /// The elements of a constant scalar or vector.
  std::vector<double> numbers(const Entry& entry, const std::string& role);
  /// A whole number from 1 to `limit`.
  int count(const Entry& entry, const std::string& role, int limit);

 private:
  Value evaluate(const Entry& entry, const std::string& role, const Scope& scope);
  [[nodiscard]] std::string advice() const;

  Names names_;
  Budget budget_;
};

/// A constant's new value as a formula. The formula language has lists of its own, so a TOML array needs only
/// its quotes removed.
std::string formula_from_override(std::string_view value);

}  // namespace cuspde::language
