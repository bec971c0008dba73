#pragma once

// A problem file as a tree of entries that remember where they stand.

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "host/formula/fault.hpp"
#include "host/problem/source.hpp"

namespace cuspde::language {

struct Entry {
  enum class Kind : std::uint8_t {
    number,
    string,   ///< a formula in a TOML string
    formula,  ///< a formula that is the whole of its source
    list,
    table,
    other,  ///< a boolean, date or time
  };

  Kind kind = Kind::table;
  std::shared_ptr<const Source> source{};
  Place place{};
  std::string key{};
  Place key_place{};

  double number = 0;
  std::string text{};
  std::vector<Entry> items{};  ///< of a list, or of a table in the file's order

  [[nodiscard]] bool is_formula() const { return kind == Kind::string || kind == Kind::formula; }
  /// A table's item, or null.
  [[nodiscard]] const Entry* find(std::string_view item) const;

  /// Each throws an InputError, which points at the value, at the key, or into the formula.
  [[noreturn]] void refuse(std::string_view cause, std::string_view hint = {}) const;
  [[noreturn]] void refuse_key(std::string_view cause, std::string_view hint = {}) const;
  [[noreturn]] void refuse_part(Span span, std::string_view cause, std::string_view hint) const;
};

/// Reads UTF-8 as TOML. It forgives typographic signs and quotes, and a value such as .5, 0,5 or 5×10^-1.
Entry parse_document(std::string_view text, const std::string& name);

}  // namespace cuspde::language
