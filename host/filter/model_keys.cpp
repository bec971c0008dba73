#include "host/filter/model_keys.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "host/text/characters.hpp"
#include "host/text/spelling.hpp"

namespace cuspde::filtering {
namespace {

using language::Entry;

/// The keys of each section; the top of the file has no name.
const std::map<std::string, std::vector<std::string>> sections{
    {"", {"dim", "constants", "signal", "observation"}},
    {"signal", {"drift", "diffusion", "prior_mean", "prior_std", "log_prior", "start"}},
    {"observation", {"mean", "std", "log_likelihood", "continuous"}},
};

std::string place_of(const std::string& section) {
  return section.empty() ? "at the top of the file" : "under [" + section + "]";
}

void check_section(const Entry& table) {
  const std::vector<std::string>& known = sections.at(table.key);
  for (const Entry& entry : table.items) {
    if (std::ranges::count(known, entry.key) > 0) continue;
    std::string hint = suggestion(entry.key, known) + "The keys there are " + listed(known) + ".";
    for (const auto& [section, keys] : sections) {
      if (std::ranges::count(keys, entry.key) > 0) hint = "It belongs " + place_of(section) + ".";
    }
    entry.refuse_key(fmt::format("unknown key {} {}", in_quotes(entry.key), place_of(table.key)), hint);
  }
}

/// A law is stated by both keys of a Gaussian, or by one formula.
void check_law(const Entry& table, const char* mean, const char* spread, const char* formula) {
  const std::string hint = fmt::format("Give {} and {}, or {} alone.", mean, spread, formula);
  for (const char* key : {mean, spread}) {
    const Entry* entry = table.find(key);
    if (entry != nullptr && table.find(formula) != nullptr)
      entry->refuse_key(fmt::format("[{}] has both {} and {}", table.key, key, formula), hint);
    if (entry == nullptr && table.find(formula) == nullptr)
      table.refuse_key(fmt::format("the key '{}' is missing under [{}]", key, table.key), hint);
  }
}

}  // namespace

void check_model_keys(const Entry& root) {
  if (const Entry* equation = root.find("equation")) {
    equation->refuse_key("this is a problem file, and a filter needs a model file",
                         "A model has [signal] in place of [equation]. `cuspde solve` takes this file.");
  }
  check_section(root);
  for (const Entry& entry : root.items) {
    if (entry.key == "dim") continue;
    if (entry.kind != Entry::Kind::table)
      entry.refuse_key(entry.key + " must be a section", "Write [" + entry.key + "] above its keys.");
    if (entry.key != "constants") check_section(entry);
  }
  if (root.find("dim") == nullptr)
    root.refuse("the key 'dim' is missing at the top of the file", "Add, for example, dim = 5.");
  const Entry* signal = root.find("signal");
  if (signal == nullptr)
    root.refuse("the section [signal] is missing",
                "Add it, with drift, diffusion, prior_mean and prior_std.");
  if (signal->find("diffusion") == nullptr) {
    signal->refuse_key("the key 'diffusion' is missing under [signal]",
                       R"(Add, for example, diffusion = "dW", or "0*dW" for a signal without noise.)");
  }
  check_law(*signal, "prior_mean", "prior_std", "log_prior");
  if (const Entry* observation = root.find("observation"))
    check_law(*observation, "mean", "std", "log_likelihood");
}

}  // namespace cuspde::filtering
