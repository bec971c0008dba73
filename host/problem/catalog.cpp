#include <algorithm>

#include <cuspde/problem.hpp>

#include "host/text/characters.hpp"

namespace cuspde {
namespace {

/// The summary is the comment that opens the file.
CatalogEntry entry(std::string_view name, std::string_view text) {
  std::string summary;
  for (std::string_view rest = text; rest.starts_with('#');) {
    const std::size_t end = std::min(rest.find('\n'), rest.size());
    summary.append(summary.empty() ? "" : " ").append(trimmed(rest.substr(1, end - 1)));
    rest.remove_prefix(std::min(end + 1, rest.size()));
  }
  return {.name = std::string(name), .summary = summary, .text = std::string(text)};
}

}  // namespace

const std::vector<CatalogEntry>& catalog() {
  static const std::vector<CatalogEntry> entries{
#include "catalog_entries.inc"
  };
  return entries;
}

}  // namespace cuspde
