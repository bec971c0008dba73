// A problem stated in code is written out as a problem file, so that it is checked, and saved, like any
// other.

#include <fmt/core.h>

#include <cmath>

#include <cuspde/problem.hpp>

#include "host/problem/constants.hpp"
#include "host/text/characters.hpp"

namespace cuspde {
namespace {

/// A large number gets an exponent, since TOML's integers end at 2^63.
std::string toml_value(double number) {
  return std::fabs(number) < 1e15 ? fmt::format("{}", number) : fmt::format("{:.16e}", number);
}

std::string toml_value(std::string_view text) {
  std::string result = "\"";
  for (const char c : plain(text)) {
    if (c == '"' || c == '\\') result += '\\';
    result += static_cast<unsigned char>(c) < ' ' || c == '\x7F' ? fmt::format("\\u{:04X}", int{c})
                                                                 : std::string(1, c);
  }
  return result + '"';
}

template <class Item>
std::string line(std::string_view key, const std::vector<Item>& items) {
  if (items.empty()) return {};
  std::string values;
  for (const Item& item : items) values += (values.empty() ? "" : ", ") + toml_value(item);
  return items.size() == 1 ? fmt::format("{} = {}\n", key, values) : fmt::format("{} = [{}]\n", key, values);
}

std::string line(std::string_view key, const std::string& formula) {
  return formula.empty() ? "" : line(key, std::vector{formula});
}

}  // namespace

Problem Problem::from(const Equation& equation) {
  std::string text = fmt::format("dim = {}\nhorizon = {}\nnoises = {}\n", equation.dim,
                                 toml_value(equation.horizon), equation.noises);
  if (!equation.constants.empty()) text += "\n[constants]\n";
  for (const auto& [name, value] : equation.constants) {
    text += line(toml_value(name), std::vector{language::formula_from_override(value)});
  }
  text += "\n[equation]\n" + line("drift", equation.drift) + line("diffusion", equation.diffusion) +
          line("driver", equation.driver) + line("noise", equation.noise) +
          line("terminal", equation.terminal) + line("initial", equation.initial) +
          line("exact", equation.exact) + line("calculus", equation.calculus);
  const auto add_section = [&](const std::string& name, const std::string& lines) {
    if (!lines.empty()) text += fmt::format("\n[{}]\n{}", name, lines);
  };
  const auto& [lower, upper, dates] = equation.obstacle;
  add_section("obstacle", line("lower", lower) + line("upper", upper) + line("dates", dates));
  const Equation::Boundary& boundary = equation.boundary;
  add_section("boundary", line("inside", boundary.inside) + line("low", boundary.low) +
                              line("high", boundary.high) + line("value", boundary.value) +
                              line("flux", boundary.flux) + line("dates", boundary.dates));
  add_section("jumps", line("rate", equation.jumps.rate) + line("size", equation.jumps.size));
  for (const auto& [name, average] : equation.averages)
    add_section("averages." + toml_value(name), line("at", average.at) + line("of", average.of));
  text += "\n[region]\n" + line("low", equation.low) + line("high", equation.high);
  text += "\n[solver]\n";
  if (equation.steps != 0) text += fmt::format("steps = {}\n", equation.steps);
  if (equation.tolerance) text += line("tolerance", std::vector{*equation.tolerance});
  return parse(text, equation.name);
}

}  // namespace cuspde
