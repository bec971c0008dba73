#pragma once

#include <string>
#include <vector>

#include "host/solver/march.hpp"
#include "host/solver/plan.hpp"

namespace cuspde {

/// Why the finished replicas may be wrong: at most one warning of each kind, each with its remedy.
std::vector<std::string> diagnose(const Plan& plan, std::span<const Replica> replicas);

}  // namespace cuspde
