#include "host/solver/scheme/jet.hpp"

#include "host/formula/derivative.hpp"
#include "host/solver/scheme/dynamics.hpp"

namespace cuspde {

Expr Jet::rows(bool with_z) const {
  std::vector<Expr> parts{u};
  parts.insert(parts.end(), gradient.begin(), gradient.end());
  if (with_z) parts.insert(parts.end(), z.begin(), z.end());
  if (averages) parts.push_back(*averages);
  return concat(std::move(parts));
}

int jet_rows(const Model& model, bool with_z) {
  return model.u.length() * (1 + (with_z ? 2 : 1) * model.x.length()) +
         (model.average_rows ? model.average_rows->length() : 0);
}

Jet jet_input(const Model& model, const std::string& name, bool with_z, const Expr& t, const Expr& x) {
  const int d = model.x.length();
  const int k = model.u.length();
  const Expr rows = variable(name, jet_rows(model, with_z));
  Jet jet{slice(rows, 0, k), {}, {}};
  for (int j = 0; j < k; ++j) {
    jet.gradient.push_back(slice(rows, k + j * d, d));
    jet.z.push_back(with_z ? slice(rows, k + (k + j) * d, d) : times_sigma(model, t, x, jet.gradient[j]));
  }
  if (const std::optional<Expr>& averages = model.average_rows)
    jet.averages = slice(rows, rows.length() - averages->length(), averages->length());
  return jet;
}

Jet map_jet(const Model& model, const Expr& t, const Expr& x, const Expr& map, const Jet& jet) {
  const Substitution at{{model.u, jet.u}, {model.x, x}};
  Jet mapped{substitute(map, at), {}, {}, jet.averages};
  for (int j = 0; j < map.length(); ++j) {
    const Expr by_u = substitute(gradient(slice(map, j), model.u), at);
    Expr by_x = substitute(gradient(slice(map, j), model.x), at);
    Expr z = times_sigma(model, t, x, by_x);
    for (int m = 0; m < map.length(); ++m) {
      by_x = by_x + slice(by_u, m) * jet.gradient[m];
      z = z + slice(by_u, m) * jet.z[m];
    }
    mapped.gradient.push_back(broadcast(by_x, x.length()));
    mapped.z.push_back(broadcast(z, x.length()));
  }
  return mapped;
}

Jet data_jet(const Model& model, const Expr& t, const Expr& x) {
  const std::vector<Expr> zeros(model.z.size(), 0.0);
  return map_jet(model, t, x, concat(model.data), {broadcast(0.0, model.u.length()), zeros, zeros});
}

Substitution jet_arguments(const Model& model, const Expr& t, const Expr& x, const Jet& jet) {
  Substitution values{{model.t, t}, {model.x, x}, {model.u, jet.u}};
  for (std::size_t j = 0; j < jet.z.size(); ++j) values.emplace_back(model.z[j], jet.z[j]);
  for (std::size_t j = 0; j < jet.gradient.size(); ++j)
    values.emplace_back(model.gradient[j], jet.gradient[j]);
  if (model.average_rows && jet.averages) values.emplace_back(*model.average_rows, *jet.averages);
  return values;
}

Expr driver_at(const Model& model, const Expr& t, const Expr& x, const Jet& jet) {
  return substitute(concat(model.driver), jet_arguments(model, t, x, jet));
}

}  // namespace cuspde
