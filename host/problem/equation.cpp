#include "host/problem/equation.hpp"

#include <fmt/core.h>

#include <cuspde/limits.hpp>

#include "host/problem/constraints.hpp"
#include "host/problem/nonlocal.hpp"
#include "host/problem/transport.hpp"
#include "host/text/characters.hpp"

namespace cuspde::language {
namespace {

const Entry& data_entry(const Entry& table) {
  const Entry* terminal = table.find("terminal");
  const Entry* initial = table.find("initial");
  const char* hint = "Give terminal for values at the horizon, or initial for values at t = 0.";
  if (terminal == nullptr && initial == nullptr)
    table.refuse_key("[equation] has neither terminal nor initial", hint);
  if (terminal != nullptr && initial != nullptr)
    initial->refuse_key("[equation] has both terminal and initial", hint);
  const Entry& data = terminal != nullptr ? *terminal : *initial;
  if (const auto count = std::ssize(components_of(data)); count < 1 || count > limits::components) {
    data.refuse(fmt::format("{} has {} components, and must have from 1 to the limit of {}", data.key, count,
                            limits::components));
  }
  return data;
}

Model variables_of(const Extents& extents, int components) {
  Model model;
  model.t = variable("t");
  model.x = variable("x", extents.dim);
  model.u = variable("u", components);
  for (int row = 0; row < components; ++row) {
    model.z.push_back(variable(fmt::format("z[{}]", row), extents.dim));
    model.gradient.push_back(variable(fmt::format("gradient[{}]", row), extents.dim));
  }
  model.dW = variable("dW", extents.dim);
  model.dB = variable("dB", extents.noises);
  return model;
}

bool is_stratonovich(const Entry* calculus) {
  if (calculus == nullptr) return false;
  const std::string name = lower_case(calculus->text);
  if (name != "ito" && name != "itô" && name != "stratonovich")
    calculus->refuse(R"(the calculus must be "ito" or "stratonovich")");
  return name == "stratonovich";
}

}  // namespace

CompiledEquation read_equation(const Entry& root, const Extents& extents, const Region& region,
                               Constants& constants) {
  const Entry& table = *root.find("equation");
  const Entry& data = data_entry(table);
  const int components = static_cast<int>(components_of(data).size());
  Model model = variables_of(extents, components);
  const CoefficientReader reader{extents, constants, data, region, model};

  const Names::value_type t{"t", value_of(model.t)};
  const Names::value_type x{"x", value_of(model.x)};
  Names unknowns{t, x, {"u", value_of(model.u)}, {"z", {model.z, components > 1}}};
  // Problem files may already have a constant of this name.
  if (!constants.has("gradient")) unknowns["gradient"] = {model.gradient, components > 1};

  model.drift = reader.field(
      table.find("drift"), {.role = "the drift", .variables = {t, x}, .advice = "A drift may use t and x."});
  model.diffusion = reader.field(table.find("diffusion"), {.role = "the diffusion",
                                                           .variables = {t, x, {"dW", value_of(model.dW)}},
                                                           .advice = "A diffusion may use t, x and dW.",
                                                           .linear_in = &model.dW});
  Names of_driver = unknowns;
  if (const Entry* averages = root.find("averages")) read_averages(*averages, reader);
  for (const Average& average : model.averages) of_driver[average.mean->name] = value_of(average.mean);
  model.driver = reader.scalars(
      table.find("driver"),
      {.role = "the driver",
       .variables = of_driver,
       .advice = "A driver may use t, x, u, gradient and z, where z is the gradient times sigma."});
  const Expr driver = concat(model.driver);
  std::erase_if(model.averages, [&](const Average& average) { return !depends_on(driver, average.mean); });

  unknowns["dB"] = value_of(model.dB);
  model.noise =
      reader.scalars(table.find("noise"), {.role = "the noise",
                                           .variables = unknowns,
                                           .advice = "The noise may use t, x, u, gradient, z and dB.",
                                           .linear_in = &model.dB});
  model.stratonovich = is_stratonovich(table.find("calculus"));
  model.data = reader.scalars(&data, {.role = fmt::format("the {} value", data.key),
                                      .variables = {{"t", value_of(reader.data_time())}, x},
                                      .advice = fmt::format("The {} value may use x.", data.key)});

  if (const Entry* jumps = root.find("jumps")) read_jumps(*jumps, reader);
  if (const Entry* noise = table.find("noise")) split_off_transport(*noise, reader);
  if (const Entry* obstacle = root.find("obstacle")) read_obstacle(*obstacle, reader);
  if (const Entry* boundary = root.find("boundary")) read_boundary(*boundary, *root.find("region"), reader);

  std::optional<Evaluator> exact;
  if (const Entry* entry = table.find("exact")) {
    const Expr accumulated = variable("B", extents.noises);
    const Coefficient solution{.role = "the exact solution",
                               .variables = {t, x, {"B", value_of(accumulated)}},
                               .advice = "The exact solution may use t, x and the accumulated noise B."};
    exact.emplace(reader.scalars(entry, solution), std::vector{model.t, model.x, accumulated});
  }
  const bool is_initial = reader.is_initial();
  return {.model = std::move(model), .is_initial = is_initial, .exact = std::move(exact)};
}

}  // namespace cuspde::language
