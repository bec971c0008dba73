#pragma once

#include "host/problem/document.hpp"

namespace cuspde::language {

/// Throws unless every key is known, stands in its own section, and no required one is missing.
void check_keys(const Entry& root);

}  // namespace cuspde::language
