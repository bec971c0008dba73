#pragma once

// The sections that make u at one point depend on u far from it.

#include "host/problem/coefficients.hpp"

namespace cuspde::language {

void read_jumps(const Entry& table, const CoefficientReader& reader);

/// `table` holds a table for each average.
void read_averages(const Entry& table, const CoefficientReader& reader);

}  // namespace cuspde::language
