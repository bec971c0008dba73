#pragma once

// The sections that prescribe u somewhere. Both come after the equation, whose data they apply to as well.

#include "host/problem/coefficients.hpp"

namespace cuspde::language {

void read_obstacle(const Entry& table, const CoefficientReader& reader);

/// `region` is the section that must lie within the domain.
void read_boundary(const Entry& table, const Entry& region, const CoefficientReader& reader);

}  // namespace cuspde::language
