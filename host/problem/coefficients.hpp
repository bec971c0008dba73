#pragma once

// What the readers of a problem file's sections share: formulas of a known shape, dates, and checks at
// points.

#include <functional>
#include <optional>
#include <span>

#include "host/problem/domain.hpp"
#include "host/problem/model.hpp"

namespace cuspde::language {

struct Extents {
  int dim = 1;
  int noises = 1;
  double horizon = 1;
};

/// A coefficient of the equation, and the variables that it may use.
struct Coefficient {
  std::string role;
  Names variables;
  std::string advice;
  const Expr* linear_in = nullptr;
  /// If not null, the formula may draw random numbers, and they are listed here.
  std::vector<RandomVariable>* draws = nullptr;
};

/// A time and a point at which formulas are tried.
struct Probe {
  double t = 0;
  std::vector<double> x;

  [[nodiscard]] std::string label() const;
};

struct CoefficientReader {
  [[nodiscard]] Value evaluate(const Entry& entry, const Coefficient& coefficient) const;
  /// A vector of length d, which is 0 if there is no entry.
  [[nodiscard]] Expr field(const Entry* entry, const Coefficient& coefficient) const;
  [[nodiscard]] Expr scalar(const Entry& entry, const Coefficient& coefficient) const;
  /// A scalar for each component of u, which are 0 if there is no entry.
  [[nodiscard]] std::vector<Expr> scalars(const Entry* entry, const Coefficient& coefficient) const;
  /// A coefficient in t and x alone.
  [[nodiscard]] Coefficient in_space(const std::string& role) const;

  /// The `dates` of a section, ascending; none if it has no such key.
  [[nodiscard]] std::vector<double> dates(const Entry& table) const;
  [[nodiscard]] double data_time() const { return is_initial() ? 0 : extents.horizon; }
  [[nodiscard]] bool is_initial() const { return data.key == "initial"; }

  /// Corners and inner points of the region, at each of `times`, or else across the horizon.
  [[nodiscard]] std::vector<Probe> probes(std::span<const double> times = {}) const;
  /// The first probe at which some element of `excess`, a formula in t and x, is above 0.
  [[nodiscard]] std::optional<Probe> find(const Expr& excess, std::span<const Probe> among) const;

  Extents extents;
  Constants& constants;
  /// The `terminal` or `initial` entry, which says how many components u has.
  const Entry& data;
  const Region& region;
  /// As far as it has been read.
  Model& model;
};

/// One entry for each component of u.
std::span<const Entry> components_of(const Entry& entry);

}  // namespace cuspde::language
