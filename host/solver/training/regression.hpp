#pragma once

// The default recipe. Each step makes a set of samples with their targets, trains one network on values and
// gradients, and ends with a least-squares fit. z is the network's gradient times sigma.

#include <memory>

#include "host/solver/stepper.hpp"
#include "host/tape/arena.hpp"

namespace cuspde {

// See `RecipeParts`.
std::vector<Features> regression_features(const Problem& problem);
double regression_weight_count(const Plan& plan);
double regression_work(const Plan& plan, const Scheme& scheme, const Effort& effort);
std::unique_ptr<Stepper> make_regression_stepper(Arena& arena, const Plan& plan, const Scheme& scheme,
                                                 const Effort& effort, const Steps& guide);

}  // namespace cuspde
