#include "host/problem/constants.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "host/formula/tokens.hpp"
#include "host/text/characters.hpp"
#include "host/text/decoding.hpp"
#include "host/text/spelling.hpp"

namespace cuspde::language {
namespace {

Syntax syntax_of(const Entry& entry, const std::string& role) {
  try {
    return parse_formula(entry.text);
  } catch (const FormulaFault& fault) {
    entry.refuse_part(fault.span, fmt::format("{} in {}", fault.what(), role), fault.hint);
  }
}

std::string role_of(const std::string& constant) { return "the constant " + in_quotes(constant); }

void collect_names(const Entry& entry, const std::string& role, std::set<std::string>& names) {
  for (const Entry& item : entry.items) collect_names(item, role, names);
  if (!entry.is_formula()) return;
  for (const Term& term : syntax_of(entry, role)) {
    if (term.kind == Term::Kind::name) names.insert(term.name);
  }
}

void check_name(const Entry& entry) {
  constexpr std::array taken{"d", "T", "i", "pi", "t", "x", "u", "z", "dW", "dB", "B"};
  if (std::ranges::count(taken, entry.key) > 0) {
    entry.refuse_key(
        fmt::format("a constant cannot be called '{}', which has a meaning in formulas", entry.key),
        "Choose another name. The names taken are " + listed({taken.begin(), taken.end()}) + ".");
  }
  if (!is_name(entry.key)) {
    entry.refuse_key(in_quotes(entry.key) + " cannot be the name of a constant",
                     "A name has letters, digits and underscores, and does not start with a digit.");
  }
}

Entry override_entry(const std::string& name, const std::string& value) {
  const std::string label = "the new value of " + in_quotes(name);
  const std::string formula = formula_from_override(decode(value, label));
  return {.kind = Entry::Kind::formula,
          .source = std::make_shared<const Source>(Source{.name = label, .text = formula}),
          .key = name,
          .text = formula};
}

/// The definitions, each after those that it uses.
std::vector<const Entry*> in_order_of_use(const std::map<std::string, const Entry*>& definitions) {
  std::map<std::string, std::set<std::string>> needs;
  std::map<std::string, std::vector<std::string>> users;
  std::vector<const Entry*> order;
  for (const auto& [name, entry] : definitions) {
    std::set<std::string>& used = needs[name];
    collect_names(*entry, role_of(name), used);
    std::erase_if(used, [&](const std::string& other) { return !definitions.contains(other); });
    for (const std::string& other : used) users[other].push_back(name);
    if (used.empty()) order.push_back(entry);
  }
  for (std::size_t done = 0; done < order.size(); ++done) {
    const std::string& name = order[done]->key;
    needs.erase(name);
    for (const std::string& user : users[name]) {
      needs[user].erase(name);
      if (needs[user].empty()) order.push_back(definitions.at(user));
    }
  }
  if (needs.empty()) return order;

  // Every constant that is left needs another, so following them leads into a cycle.
  std::string name = needs.begin()->first;
  for (std::size_t step = 0; step < needs.size(); ++step) name = *needs.at(name).begin();
  const std::string next = *needs.at(name).begin();
  definitions.at(name)->refuse(role_of(name) + " is defined in terms of itself",
                               next == name ? "" : "The circle goes through " + in_quotes(next) + ".");
}

}  // namespace

std::string formula_from_override(std::string_view value) {
  std::string formula = plain(value);
  std::ranges::replace_if(formula, [](char c) { return c == '"' || c == '\''; }, ' ');
  return formula;
}

void Constants::define_all(const Entry* table, const std::map<std::string, std::string>& overrides,
                           const Entry& root) {
  std::map<std::string, const Entry*> definitions;
  std::vector<std::string> known;
  for (const Entry& entry : table != nullptr ? std::span(table->items) : std::span<const Entry>()) {
    check_name(entry);
    definitions[entry.key] = &entry;
    known.push_back(entry.key);
  }

  std::map<std::string, Entry> replacements;
  for (const auto& [name, value] : overrides) {
    if (!definitions.contains(name)) {
      root.refuse("there is no constant " + in_quotes(name) + " to set",
                  suggestion(name, known) + (known.empty() ? "The problem has no [constants]."
                                                           : "[constants] has " + listed(known) + "."));
    }
    definitions[name] = &replacements.emplace(name, override_entry(name, value)).first->second;
  }

  // Names that are still to be defined are listed too, so that a slip in one gets its suggestion.
  for (const std::string& name : known) define(name, value_of(0));
  const Scope scope{.constants = &names_, .advice = "A constant may use d, T, i and other constants."};
  for (const Entry* entry : in_order_of_use(definitions)) {
    define(entry->key, evaluate(*entry, role_of(entry->key), scope));
  }
}

Value Constants::evaluate(const Entry& entry, const std::string& role, const Scope& scope) {
  if (entry.kind == Entry::Kind::number) {
    if (!std::isfinite(entry.number))
      entry.refuse(fmt::format("{} is not a finite number in {}", entry.number, role));
    return value_of(entry.number);
  }
  if (!entry.is_formula() && (entry.kind != Entry::Kind::list || entry.items.empty())) {
    entry.refuse(role + " must be a number, a formula in quotes, or a list of those");
  }
  try {
    if (entry.is_formula()) return compile(parse_formula(entry.text), scope, budget_);
    std::vector<Value> items;
    items.reserve(entry.items.size());
    for (const Entry& item : entry.items) items.push_back(evaluate(item, role, scope));
    return join(items, std::ranges::count(entry.items, Entry::Kind::list, &Entry::kind) > 0, budget_);
  } catch (const FormulaFault& fault) {
    const std::string cause = fmt::format("{} in {}", fault.what(), role);
    if (entry.is_formula()) entry.refuse_part(fault.span, cause, fault.hint);
    entry.refuse(cause, fault.hint);
  }
}

Value Constants::evaluate(const Entry& entry, const std::string& role, const Names& variables,
                          const std::string& advice, std::vector<RandomVariable>* draws) {
  return evaluate(entry, role, {&names_, variables, advice, draws});
}

std::string Constants::advice() const {
  std::vector<std::string> known;
  for (const auto& entry : names_) known.push_back(entry.first);
  return known.empty() ? "Give a number." : "Give numbers, or a formula in " + listed(known) + ".";
}

std::vector<double> Constants::numbers(const Entry& entry, const std::string& role) {
  const Value value = evaluate(entry, role, {}, advice());
  if (value.height() > 1) entry.refuse(fmt::format("{} cannot be {}", role, value.shape()));
  return elements(value.rows[0]);
}

int Constants::count(const Entry& entry, const std::string& role, int limit) {
  const std::vector<double> values = numbers(entry, role);
  if (values.size() != 1) entry.refuse(fmt::format("{} must be one number, not {}", role, values.size()));
  const double whole = std::round(values[0]);
  if (std::fabs(values[0] - whole) > 1e-9 || whole < 1 || whole > limit) {
    entry.refuse(
        fmt::format("{} must be a whole number from 1 to the limit of {}, not {}", role, limit, values[0]));
  }
  return static_cast<int>(whole);
}

}  // namespace cuspde::language
