// Any text, as a problem file or as a formula in one, gives a usable problem or an InputError.

#include <cstdint>
#include <cstdlib>

#include <cuspde/errors.hpp>
#include <cuspde/problem.hpp>

#include "host/formula/derivative.hpp"
#include "host/formula/evaluator.hpp"
#include "host/problem/model.hpp"

namespace cuspde {
namespace {

Problem problem_from(const std::string& text) {
  if (text.find("dim") != std::string::npos) return Problem::parse(text, "fuzz");
  return Problem::from({.dim = 3,
                        .constants = {{"A", "[[2, 1, 0], [1, 2, 0], [0, 0, 1]]"}, {"s", "0.5"}},
                        .diffusion = "dW",
                        .driver = {"sum(" + text + ")"},
                        .terminal = {"0"},
                        .low = {0},
                        .high = {1}});
}

void use(const Problem& problem) {
  const Model& model = problem.model();
  const Expr slope = gradient(model.driver[0] + model.data[0], model.x);
  std::vector<Expr> variables{model.t, model.x, model.u, model.dW, model.dB};
  variables.insert(variables.end(), model.z.begin(), model.z.end());
  std::vector<std::vector<double>> values;
  values.reserve(variables.size());
  for (const Expr& variable : variables) values.emplace_back(variable.length(), 0.5);

  const Evaluator evaluator({model.drift, model.diffusion, model.noise[0], gradient(sum(slope), model.x),
                             substitute(slope, {{model.x, 1}, {model.u, model.t}})},
                            variables);
  if (std::ssize(evaluator({values.begin(), values.end()})) != 4 * problem.dim() + 1) std::abort();
}

}  // namespace
}  // namespace cuspde

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    cuspde::use(cuspde::problem_from({data, data + size}));
  } catch (const cuspde::InputError&) {
    return 0;
  }
  return 0;
}
