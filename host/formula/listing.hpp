#pragma once

// An expression as text, one node to a line, so that a saved file can hold it. docs/file-format.md has the
// grammar.

#include <string>
#include <string_view>
#include <vector>

#include "host/formula/expression.hpp"

namespace cuspde {

std::string listing_of(const Expr& expression);

struct Listed {
  Expr expression;
  std::vector<Expr> variables;
};

/// Throws std::invalid_argument for text that is no listing, or one of more than `most_elements`.
Listed read_listing(std::string_view text, std::size_t most_elements);

}  // namespace cuspde
