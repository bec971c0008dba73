#include "host/formula/compiler.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

#include "host/formula/functions.hpp"
#include "host/text/characters.hpp"
#include "host/text/spelling.hpp"

namespace cuspde::language {
namespace {

template <class Map>
void append_keys(const Map& map, std::vector<std::string>& keys) {
  for (const auto& entry : map) keys.push_back(entry.first);
}

const Value* find_name(const std::string& name, const Scope& scope) {
  for (const Names* names : {&scope.variables, scope.constants}) {
    if (names != nullptr && names->contains(name)) return &names->at(name);
  }
  return nullptr;
}

Value look_up(const std::string& name, const Scope& scope) {
  if (const Value* value = find_name(name, scope); value != nullptr) return *value;
  if (name == "pi" || name == "π") return value_of(std::numbers::pi);
  if (name == "e") return value_of(std::numbers::e);

  std::vector<std::string> known;
  append_keys(scope.variables, known);
  if (scope.constants != nullptr) append_keys(*scope.constants, known);
  // Any short name is one slip away from another, so only a change of case is worth suggesting.
  if (name.size() <= 2)
    std::erase_if(known, [&](const auto& other) { return lower_case(other) != lower_case(name); });
  throw FormulaFault("unknown name " + in_quotes(name),
                     functions().contains(name) ? fmt::format("To call the function, write {}(...).", name)
                                                : suggestion(name, known) + scope.advice);
}

Value draw(const std::string& name, Arguments arguments, const Scope& scope, Budget& budget) {
  if (scope.draws == nullptr) {
    throw FormulaFault(name + " cannot draw random numbers",
                       "Only the size of [jumps] and the at of [averages] are random.");
  }
  if (arguments.size() != 1) {
    throw FormulaFault(fmt::format("{} takes 1 argument, not {}", name, arguments.size()),
                       "Give the count of draws, and scale them afterwards.");
  }
  const int length = functions().at("zeros").apply(arguments, budget).width();
  scope.draws->push_back({variable(name, length), name == "normal" ? Op::normal : Op::uniform});
  return value_of(scope.draws->back().variable);
}

Value call(const std::string& name, Arguments arguments, const Scope& scope, Budget& budget) {
  if ((name == "normal" || name == "uniform") &&
      (scope.draws != nullptr || find_name(name, scope) == nullptr))
    return draw(name, arguments, scope, budget);
  const auto found = functions().find(name);
  if (found == functions().end()) {
    std::vector<std::string> known;
    append_keys(functions(), known);
    throw FormulaFault(
        "unknown function " + in_quotes(name),
        find_name(name, scope) != nullptr
            ? fmt::format("Write {0}*(...) for a product, {0}[...] for an element, or just {0}.", name)
            : suggestion(name, known) + "The manual's page on equations lists the functions.");
  }
  const Function& function = found->second;
  if (arguments.size() < function.fewest_arguments || arguments.size() > function.most_arguments) {
    throw FormulaFault(fmt::format("{} takes {}, not {}", name,
                                   counted(function.fewest_arguments, "argument"), arguments.size()));
  }
  return function.apply(arguments, budget);
}

Value value_of_term(const Term& term, const Syntax& syntax, Arguments operands, const Scope& scope,
                    Budget& budget) {
  switch (term.kind) {
    case Term::Kind::name: return look_up(term.name, scope);
    case Term::Kind::reuse: return operands[0];
    case Term::Kind::call: return call(term.name, operands, scope, budget);
    case Term::Kind::list: {
      const auto is_list = [&](std::size_t item) { return syntax[item].kind == Term::Kind::list; };
      return join(operands, std::ranges::any_of(term.operands, is_list), budget);
    }
    case Term::Kind::index: return element_at(operands[0], operands[1].whole_number("an index"));
    case Term::Kind::slice: {
      const int size = operands[0].is_matrix ? operands[0].height() : operands[0].width();
      return elements_between(operands[0], operands[1].whole_number("an index"),
                              operands.size() > 2 ? operands[2].whole_number("an index") : size);
    }
    default: return value_of(term.number);
  }
}

bool is_non_finite_constant(const Expr& node) {
  const Expr& element = node.is_constant() && !node->operands.empty() ? node->operands[0] : node;
  return !std::ranges::all_of(element->values, [](double value) { return std::isfinite(value); });
}

}  // namespace

Value compile(const Syntax& syntax, const Scope& scope, Budget& budget) {
  std::vector<Value> values;
  values.reserve(syntax.size());
  std::optional<Span> non_finite;
  for (const Term& term : syntax) {
    std::vector<Value> operands;
    operands.reserve(term.operands.size());
    const bool reuses = term.kind == Term::Kind::reuse;
    for (const std::size_t operand : term.operands)
      operands.push_back(reuses ? values[operand] : std::move(values[operand]));
    try {
      values.push_back(value_of_term(term, syntax, operands, scope, budget));
      const Value& value = values.back();
      budget.spend(term.kind == Term::Kind::name || reuses ? value.height() / 16.0 + 1 : 1, value.width());
    } catch (FormulaFault& fault) {
      fault.span = term.kind == Term::Kind::list ? term.span : term.mark;
      throw;
    }
    if (term.kind != Term::Kind::call) continue;
    if (!non_finite && std::ranges::any_of(values.back().rows, is_non_finite_constant))
      non_finite = term.span;
    if (term.name == "/" && !non_finite && operands[1].rows[0].is(0)) non_finite = term.span;
  }

  // Only now is it known whether a branch such as that of where(d > 1, 1/(d - 1), 0) was dropped.
  const auto is_faulty = [](const Expr& node) {
    return is_non_finite_constant(node) || (node->op == Op::divide && node->operands[1].is(0));
  };
  if (std::ranges::any_of(nodes_in_order(values.back().rows), is_faulty)) {
    throw FormulaFault("this value is not finite",
                       "Look for a division by 0, an overflow, or a root or logarithm of a negative number.",
                       non_finite.value_or(syntax.back().span));
  }
  return std::move(values.back());
}

}  // namespace cuspde::language
