#include "host/problem/equation.hpp"

#include <fmt/core.h>

#include <cuspde/limits.hpp>

#include "host/formula/linearity.hpp"
#include "host/text/characters.hpp"

namespace cuspde::language {
namespace {

/// A coefficient of the equation, and the variables that it may use.
struct Coefficient {
  std::string role;
  Names variables;
  std::string advice;
  const Expr* linear_in = nullptr;
};

/// One entry for each component of u.
std::span<const Entry> components_of(const Entry& entry) {
  return entry.kind == Entry::Kind::list ? std::span(entry.items) : std::span(&entry, 1);
}

void check_linear(const Entry& entry, const Coefficient& coefficient, const Expr& expression) {
  const std::string& name = (*coefficient.linear_in)->name;
  const std::string& role = coefficient.role;
  const std::string hint =
      fmt::format("Each term must have exactly one factor {0}, as in \"0.2*{0}\".", name);
  switch (dependence(expression, *coefficient.linear_in)) {
    case Dependence::none:
      entry.refuse(fmt::format("{0} must be linear in {1}, but has no {1}", role, name), hint);
    case Dependence::affine:
      entry.refuse(
          fmt::format("{0} must be linear in {1}, but has a term without {1}", role, name),
          hint + (name == "dW" ? " Put other terms in the drift." : " Put other terms in the driver."));
    case Dependence::nonlinear: entry.refuse(fmt::format("{} is not linear in {}", role, name), hint);
    default: return;
  }
}

class EquationReader {
 public:
  EquationReader(const Entry& table, const Extents& extents, Constants& constants)
      : table_(&table), extents_(extents), constants_(&constants), data_(&data_entry(table)) {}

  CompiledEquation read() {
    const int components = static_cast<int>(components_of(*data_).size());
    const bool is_initial = data_->key == "initial";
    Model model;
    model.t = variable("t");
    model.x = variable("x", extents_.dim);
    model.u = variable("u", components);
    for (int row = 0; row < components; ++row) {
      model.z.push_back(variable(fmt::format("z[{}]", row), extents_.dim));
      model.gradient.push_back(variable(fmt::format("gradient[{}]", row), extents_.dim));
    }
    model.dW = variable("dW", extents_.dim);
    model.dB = variable("dB", extents_.noises);
    const Expr accumulated = variable("B", extents_.noises);

    const Names::value_type t{"t", value_of(model.t)};
    const Names::value_type x{"x", value_of(model.x)};
    const Names::value_type u{"u", value_of(model.u)};
    const Names::value_type z{"z", {.rows = model.z, .is_matrix = components > 1}};

    model.drift =
        field("drift", {.role = "the drift", .variables = {t, x}, .advice = "A drift may use t and x."});
    model.diffusion = field("diffusion", {.role = "the diffusion",
                                          .variables = {t, x, {"dW", value_of(model.dW)}},
                                          .advice = "A diffusion may use t, x and dW.",
                                          .linear_in = &model.dW});
    Names of_driver{t, x, u, z};
    // Problem files may already have a constant of this name.
    if (!constants_->has("gradient")) of_driver["gradient"] = {model.gradient, components > 1};
    model.driver =
        scalars("driver",
                {.role = "the driver",
                 .variables = of_driver,
                 .advice = "A driver may use t, x, u, gradient and z, where z is the gradient times sigma."});
    model.noise = scalars("noise", {.role = "the noise",
                                    .variables = {t, x, u, {"dB", value_of(model.dB)}},
                                    .advice = "The noise may use t, x, u and dB.",
                                    .linear_in = &model.dB});
    model.data = scalars(data_->key, {.role = fmt::format("the {} value", data_->key),
                                      .variables = {{"t", value_of(is_initial ? 0 : extents_.horizon)}, x},
                                      .advice = fmt::format("The {} value may use x.", data_->key)});

    std::optional<Evaluator> exact;
    if (table_->find("exact") != nullptr) {
      const Coefficient solution{.role = "the exact solution",
                                 .variables = {t, x, {"B", value_of(accumulated)}},
                                 .advice = "The exact solution may use t, x and the accumulated noise B."};
      exact.emplace(scalars("exact", solution), std::vector{model.t, model.x, accumulated});
    }
    return {.model = std::move(model), .is_initial = is_initial, .exact = std::move(exact)};
  }

 private:
  static const Entry& data_entry(const Entry& table) {
    const Entry* terminal = table.find("terminal");
    const Entry* initial = table.find("initial");
    const char* hint = "Give terminal for values at the horizon, or initial for values at t = 0.";
    if (terminal == nullptr && initial == nullptr)
      table.refuse_key("[equation] has neither terminal nor initial", hint);
    if (terminal != nullptr && initial != nullptr)
      initial->refuse_key("[equation] has both terminal and initial", hint);
    const Entry& data = terminal != nullptr ? *terminal : *initial;
    if (const auto count = std::ssize(components_of(data)); count < 1 || count > limits::components) {
      data.refuse(fmt::format("{} has {} components, and must have from 1 to the limit of {}", data.key,
                              count, limits::components));
    }
    return data;
  }

  Value evaluate(const Entry& entry, const Coefficient& coefficient) {
    return constants_->evaluate(entry, coefficient.role, coefficient.variables, coefficient.advice);
  }

  /// A vector of length d.
  Expr field(const std::string& key, const Coefficient& coefficient) {
    const Entry* entry = table_->find(key);
    if (entry == nullptr) return broadcast(0, extents_.dim);
    const Value value = evaluate(*entry, coefficient);
    if (!value.is_scalar() && (value.is_matrix || value.width() != extents_.dim)) {
      entry->refuse(fmt::format("{} is {}, but must be a scalar or a vector of length d = {}",
                                coefficient.role, value.shape(), extents_.dim),
                    value.is_matrix ? "Apply a matrix to a vector, as in matmul(A, dW)." : "");
    }
    if (coefficient.linear_in != nullptr) check_linear(*entry, coefficient, value.rows[0]);
    return broadcast(value.rows[0], extents_.dim);
  }

  /// A scalar for each component of u.
  std::vector<Expr> scalars(const std::string& key, const Coefficient& coefficient) {
    const std::size_t components = components_of(*data_).size();
    const Entry* entry = table_->find(key);
    if (entry == nullptr) return std::vector<Expr>(components);
    if (const std::size_t count = components_of(*entry).size(); count != components) {
      entry->refuse(
          fmt::format("{} has {}, but {} has {}", key, counted(count, "formula"), data_->key, components),
          "Give a list with one formula for each component of u.");
    }
    std::vector<Expr> results;
    for (const Entry& item : components_of(*entry)) {
      const Value value = evaluate(item, coefficient);
      if (!value.is_scalar()) {
        item.refuse(fmt::format("{} is {}, but must be a scalar", coefficient.role, value.shape()),
                    "Reduce a vector with sum, mean or dot, or take an element as in x[0].");
      }
      if (coefficient.linear_in != nullptr) check_linear(item, coefficient, value.rows[0]);
      results.push_back(value.rows[0]);
    }
    return results;
  }

  const Entry* table_;
  Extents extents_;
  Constants* constants_;
  const Entry* data_;
};

}  // namespace

CompiledEquation read_equation(const Entry& table, const Extents& extents, Constants& constants) {
  return EquationReader(table, extents, constants).read();
}

}  // namespace cuspde::language
