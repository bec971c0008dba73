#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "host/solver/plan.hpp"
#include "host/solver/replica.hpp"

namespace cuspde {

/// The measured error over all the replicas, against u's size over all of them. Empty if one was not
/// measured.
std::optional<double> accuracy_of(std::span<const Replica> replicas);

/// Why the finished replicas' answer is in doubt, with the cause that dominates and its remedy.
std::vector<std::string> warnings_about(const Plan& plan, std::span<const Replica> replicas);

}  // namespace cuspde
