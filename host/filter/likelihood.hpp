#pragma once

// The log-likelihood of one observation, of which any values may be missing.

#include <optional>

#include "host/filter/signal.hpp"

namespace cuspde::filtering {

/// y is `mean` plus noise of the variance std^2 / share.
Likelihood gaussian_likelihood(const Expr& mean, const Expr& std);

/// From the user's formula. It is separable if it is a multiple of a sum with one term for each value of y.
Likelihood stated_likelihood(const Expr& formula, const Expr& y);

/// The first element of the variable that the formula's form does not read, if any.
std::optional<int> first_unread(const Expr& formula, const Expr& variable);

}  // namespace cuspde::filtering
