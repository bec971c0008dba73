#pragma once

// Between the user's units and a step's networks, as expressions in that step's numbers.

#include <vector>

#include "host/formula/expression.hpp"
#include "host/problem/model.hpp"
#include "host/solver/ledger.hpp"

namespace cuspde {

/// A value of u with its z, k rows of length d.
struct Jet {
  Expr u;
  std::vector<Expr> z;
};

/// The variables that stand for what the networks give at one sample.
struct NetworkOutputs {
  explicit NetworkOutputs(const Design& design, const char* name);

  /// The first k are u. The default recipe adds two weights of control variates for each component.
  Expr u;
  Expr v;
  /// [k][inputs]: the derivatives of the first k by the features.
  Expr gradient;
};

class Frame {
 public:
  Frame(const Design& design, const char* name);

  /// The variable that stands for the record's numbers.
  [[nodiscard]] const Expr& numbers() const { return numbers_; }
  [[nodiscard]] Expr operator[](Entry entry) const { return ledger_(numbers_, entry); }

  /// The networks' inputs: xi, and in the default recipe (xi^2 - 1) / 2 too.
  [[nodiscard]] Expr features(const Expr& x) const;

  /// u from the network alone, as it is trained.
  [[nodiscard]] Expr network_u(const NetworkOutputs& outputs) const;
  /// u with the term that is linear in the features.
  [[nodiscard]] Expr finished_u(const NetworkOutputs& outputs, const Expr& features) const;
  /// z from the gradient of `finished_u`.
  [[nodiscard]] std::vector<Expr> gradient_z(const Model& model, const Expr& t, const Expr& x,
                                             const NetworkOutputs& outputs, const Expr& features) const;
  /// z from V, in units of `z_scale`, and in the user's.
  [[nodiscard]] std::vector<Expr> unit_v(const NetworkOutputs& outputs, const Expr& features) const;
  [[nodiscard]] std::vector<Expr> v_z(const NetworkOutputs& outputs, const Expr& features) const;
  /// u, with z from whichever source the record names.
  [[nodiscard]] Jet finished(const Model& model, const Expr& t, const Expr& x, const NetworkOutputs& outputs,
                             const Expr& features) const;

 private:
  [[nodiscard]] Expr skip(int component) const;

  Design design_;
  Ledger ledger_;
  Expr numbers_;
};

/// The data h, with its z.
Jet data_jet(const Model& model, const Expr& t, const Expr& x);

/// The chain rule for `map`, an expression in the model's own u and x.
Jet map_jet(const Model& model, const Expr& t, const Expr& x, const Expr& map, const Jet& jet);

/// f(t, x, u, z).
Expr driver_at(const Model& model, const Expr& t, const Expr& x, const Jet& jet);
/// What `driver_at` substitutes.
Substitution driver_arguments(const Model& model, const Expr& t, const Expr& x, const Jet& jet);

}  // namespace cuspde
