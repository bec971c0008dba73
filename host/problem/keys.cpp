#include "host/problem/keys.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "host/text/characters.hpp"
#include "host/text/spelling.hpp"

namespace cuspde::language {
namespace {

struct Key {
  std::string_view section;  ///< empty at the top of the file
  std::string_view name;
  bool is_section = false;
  std::string_view example{};  ///< only a required key has one
};

constexpr std::string_view any_average = "averages.NAME";

constexpr std::array<Key, 37> keys{{
    {.section = "", .name = "dim", .example = "dim = 5 at the top"},
    {.section = "", .name = "horizon", .example = "horizon = 1.0 at the top"},
    {.section = "", .name = "noises"},
    {.section = "", .name = "constants", .is_section = true},
    {.section = "",
     .name = "equation",
     .is_section = true,
     .example = "[equation], with diffusion and terminal"},
    {.section = "", .name = "region", .is_section = true, .example = "[region], with low and high"},
    {.section = "", .name = "solver", .is_section = true},
    {.section = "", .name = "obstacle", .is_section = true},
    {.section = "", .name = "boundary", .is_section = true},
    {.section = "", .name = "jumps", .is_section = true},
    {.section = "", .name = "averages", .is_section = true},
    {.section = "equation", .name = "drift"},
    {.section = "equation", .name = "diffusion", .example = "diffusion = \"dW\""},
    {.section = "equation", .name = "driver"},
    {.section = "equation", .name = "noise"},
    {.section = "equation", .name = "terminal"},
    {.section = "equation", .name = "initial"},
    {.section = "equation", .name = "exact"},
    {.section = "equation", .name = "calculus"},
    {.section = "region", .name = "low", .example = "low = -1.0"},
    {.section = "region", .name = "high", .example = "high = 1.0"},
    {.section = "solver", .name = "steps"},
    {.section = "solver", .name = "grid"},
    {.section = "solver", .name = "tolerance"},
    {.section = "obstacle", .name = "lower"},
    {.section = "obstacle", .name = "upper"},
    {.section = "obstacle", .name = "dates"},
    {.section = "boundary", .name = "inside"},
    {.section = "boundary", .name = "low"},
    {.section = "boundary", .name = "high"},
    {.section = "boundary", .name = "value"},
    {.section = "boundary", .name = "flux"},
    {.section = "boundary", .name = "dates"},
    {.section = "jumps", .name = "rate", .example = "rate = 0.5"},
    {.section = "jumps", .name = "size", .example = "size = \"0.1*normal(d)\""},
    {.section = any_average, .name = "at", .example = "at = \"x + normal(d)\""},
    {.section = any_average, .name = "of", .example = "of = \"v\""},
}};

std::string where(std::string_view section) {
  return section.empty() ? "at the top of the file" : fmt::format("under [{}]", section);
}

[[noreturn]] void refuse_unknown(const Entry& entry, std::string_view section) {
  const std::string cause = fmt::format("unknown key {} {}", in_quotes(entry.key), where(section));
  std::vector<std::string> known;
  for (const Key& key : keys) {
    if (key.section == section) known.emplace_back(key.name);
  }
  std::string hint = suggestion(entry.key, known);
  if (const auto* home = std::ranges::find(keys, entry.key, &Key::name); home != keys.end()) {
    entry.refuse_key(cause, fmt::format("{}'{}' belongs {}.", hint, entry.key, where(home->section)));
  }
  if (section.empty() && (entry.key == "d" || entry.key == "T")) {
    hint = fmt::format("Did you mean '{}'? ", entry.key == "d" ? "dim" : "horizon");
  }
  entry.refuse_key(cause, fmt::format("{}The keys there are {}.", hint, listed(known)));
}

void check_present(const Entry& table, const Key& key) {
  if (key.example.empty() || table.find(key.name) != nullptr) return;
  table.refuse_key(key.is_section ? fmt::format("the section [{}] is missing", key.name)
                                  : fmt::format("the key '{}' is missing {}", key.name, where(key.section)),
                   fmt::format("Add, for example, {}.", key.example));
}

void check_known(const Entry& table, std::string_view section);

void check_averages(const Entry& table) {
  for (const Entry& average : table.items) {
    if (average.kind != Entry::Kind::table) {
      average.refuse_key("an average needs a name", "Write [averages.NAME], with at and of below it.");
    }
    check_known(average, any_average);
    for (const Key& key : keys) {
      if (key.section == any_average) check_present(average, key);
    }
  }
}

void check_known(const Entry& table, std::string_view section) {
  for (const Entry& entry : table.items) {
    const auto* key = std::ranges::find_if(
        keys, [&](const Key& one) { return one.name == entry.key && one.section == section; });
    if (key == keys.end()) refuse_unknown(entry, section);
    if (!key->is_section) continue;
    if (entry.kind != Entry::Kind::table) {
      entry.refuse_key(fmt::format("{} must be a section", entry.key),
                       fmt::format("Write [{}] on a line of its own, and its keys below.", entry.key));
    }
    if (entry.key == "averages") {
      check_averages(entry);
    } else if (entry.key != "constants") {
      check_known(entry, entry.key);
    }
  }
}

}  // namespace

void check_keys(const Entry& root) {
  if (root.items.empty())
    root.refuse("the problem file is empty", "A problem needs dim, horizon, [equation] and [region].");
  check_known(root, "");
  const Entry* constants = root.find("constants");
  for (const Key& key : keys) {
    const Entry* table = key.section.empty() ? &root : root.find(key.section);
    if (table != nullptr && table->find(key.name) != nullptr) continue;
    // A key that has slipped below [constants] would be taken for a constant, and its default used in
    // silence.
    const Entry* stray = constants != nullptr ? constants->find(key.name) : nullptr;
    if (stray != nullptr && (key.name == "noises" || !key.example.empty()) && key.section.empty()) {
      stray->refuse_key(fmt::format("'{}' is under [constants]", key.name),
                        "It belongs " + where(key.section) + ".");
    }
    if (table != nullptr) check_present(*table, key);
  }
}

}  // namespace cuspde::language
