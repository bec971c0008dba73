#include "host/solver/frame.hpp"

#include <string>

#include "host/formula/derivative.hpp"
#include "host/solver/dynamics.hpp"

namespace cuspde {

NetworkOutputs::NetworkOutputs(const Design& design, const char* name)
    : u(variable(std::string(name) + " U", design.network.u_outputs)),
      v(variable(std::string(name) + " V", design.network.v_outputs)),
      gradient(variable(std::string(name) + " gradient", design.components * design.network.inputs)) {}

Frame::Frame(const Design& design, const char* name)
    : design_(design), ledger_(design), numbers_(variable(name, ledger_.size())) {}

Expr Frame::features(const Expr& x) const {
  Expr xi = (x - (*this)[Entry::x_mean]) * (*this)[Entry::x_inverse];
  if (design_.paper) return xi;
  return concat({xi, design_.square_weight * (xi * xi) - design_.square_weight});
}

Expr Frame::skip(int component) const {
  const int inputs = design_.network.inputs;
  return design_.skip ? slice((*this)[Entry::skip], component * inputs, inputs) : broadcast(0.0, inputs);
}

Expr Frame::network_u(const NetworkOutputs& outputs) const {
  return (*this)[Entry::u_offset] + (*this)[Entry::u_scale] * slice(outputs.u, 0, design_.components);
}

Expr Frame::finished_u(const NetworkOutputs& outputs, const Expr& features) const {
  std::vector<Expr> units;
  units.reserve(design_.components);
  for (int j = 0; j < design_.components; ++j) units.push_back(slice(outputs.u, j) + dot(skip(j), features));
  return (*this)[Entry::u_offset] + (*this)[Entry::u_scale] * concat(units);
}

std::vector<Expr> Frame::gradient_z(const Model& model, const Expr& t, const Expr& x,
                                    const NetworkOutputs& outputs, const Expr& features) const {
  const int d = design_.dim;
  std::vector<Expr> z;
  for (int j = 0; j < design_.components; ++j) {
    const auto by_feature = [&](int first) {
      return slice(outputs.gradient, j * design_.network.inputs + first, d) + slice(skip(j), first, d);
    };
    const Expr by_xi =
        design_.paper ? by_feature(0)
                      : by_feature(0) + 2 * design_.square_weight * slice(features, 0, d) * by_feature(d);
    z.push_back(
        times_sigma(model, t, x, slice((*this)[Entry::u_scale], j) * (*this)[Entry::x_inverse] * by_xi));
  }
  return z;
}

std::vector<Expr> Frame::unit_v(const NetworkOutputs& outputs, const Expr& features) const {
  const int d = design_.dim;
  std::vector<Expr> rows;
  for (int j = 0; j < design_.components; ++j) {
    Expr row = slice(outputs.v, j * d, d);
    // Without the second term, a narrow network cannot give a z that grows along every coordinate.
    if (!design_.paper) row = row + slice(features, 0, d) * slice(outputs.v, (design_.components + j) * d, d);
    rows.push_back(row);
  }
  return rows;
}

std::vector<Expr> Frame::v_z(const NetworkOutputs& outputs, const Expr& features) const {
  std::vector<Expr> z = unit_v(outputs, features);
  for (int j = 0; j < design_.components; ++j) z[j] = slice((*this)[Entry::z_scale], j) * z[j];
  return z;
}

Jet Frame::finished(const Model& model, const Expr& t, const Expr& x, const NetworkOutputs& outputs,
                    const Expr& features) const {
  Jet jet{finished_u(outputs, features), v_z(outputs, features)};
  if (design_.paper) return jet;
  const std::vector<Expr> z = gradient_z(model, t, x, outputs, features);
  for (int j = 0; j < design_.components; ++j) {
    jet.z[j] = operation(Op::select, {(*this)[Entry::z_from_gradient], z[j], jet.z[j]});
  }
  return jet;
}

Jet data_jet(const Model& model, const Expr& t, const Expr& x) {
  const Jet zero{broadcast(0.0, model.u.length()), std::vector<Expr>(model.z.size(), 0.0)};
  return map_jet(model, t, x, concat(model.data), zero);
}

Jet map_jet(const Model& model, const Expr& t, const Expr& x, const Expr& map, const Jet& jet) {
  const Substitution at{{model.u, jet.u}, {model.x, x}};
  Jet mapped{substitute(map, at), {}};
  for (int j = 0; j < map.length(); ++j) {
    const Expr by_u = substitute(gradient(slice(map, j), model.u), at);
    Expr z = times_sigma(model, t, x, substitute(gradient(slice(map, j), model.x), at));
    for (int m = 0; m < map.length(); ++m) z = z + slice(by_u, m) * jet.z[m];
    mapped.z.push_back(broadcast(z, x.length()));
  }
  return mapped;
}

Substitution driver_arguments(const Model& model, const Expr& t, const Expr& x, const Jet& jet) {
  Substitution values{{model.t, t}, {model.x, x}, {model.u, jet.u}};
  for (std::size_t j = 0; j < model.z.size(); ++j) values.emplace_back(model.z[j], jet.z[j]);
  return values;
}

Expr driver_at(const Model& model, const Expr& t, const Expr& x, const Jet& jet) {
  return substitute(concat(model.driver), driver_arguments(model, t, x, jet));
}

}  // namespace cuspde
