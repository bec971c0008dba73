#pragma once

// The diffusion's matrix, which a model holds only as the product sigma dW.

#include <optional>
#include <vector>

#include "host/problem/model.hpp"

namespace cuspde {

Expr diffusion_at(const Model& model, const Expr& t, const Expr& x, const Expr& dW);

/// The row vector `gradient` times sigma(t, x).
Expr times_sigma(const Model& model, const Expr& t, const Expr& x, const Expr& gradient);

/// sigma dW = scale(t, x) mix(dW), element by element.
struct Factors {
  Expr scale;
  Expr mix;
};

/// Those of the model's diffusion, if its form shows them.
std::optional<Factors> factors_of(const Model& model);

/// The columns of a constant linear function of dW.
std::vector<std::vector<double>> columns_of(const Model& model, const Expr& mix);
/// The standard deviation of each of its elements, for unit time.
Expr spread_of(const Model& model, const Expr& mix);

std::vector<double> unit_vector(int length, int index);

}  // namespace cuspde
