#include "host/text/spelling.hpp"

#include <algorithm>
#include <numeric>

#include "host/text/characters.hpp"

namespace cuspde {
namespace {

/// The fewest insertions, deletions, replacements and swaps of neighbours that turn a into b.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> before(b.size() + 1);
  std::vector<std::size_t> last(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    before.swap(last);
    last.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({last[j] + 1, row[j - 1] + 1, last[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
        row[j] = std::min(row[j], before[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::optional<std::string> nearest(std::string_view word, const std::vector<std::string>& known) {
  constexpr std::size_t compared = 64;
  const std::string typed = lower_case(word.substr(0, compared));
  std::optional<std::string> best;
  std::size_t least = compared + 1;
  for (const std::string& candidate : known) {
    const std::string meant = lower_case(candidate.substr(0, compared));
    const std::size_t distance = edit_distance(typed, meant);
    const bool abbreviated =
        std::min(typed.size(), meant.size()) >= 3 && (typed.starts_with(meant) || meant.starts_with(typed));
    const bool close = distance <= (std::max(typed.size(), meant.size()) + 1) / 3;
    if ((close || abbreviated) && distance < least) {
      best = candidate;
      least = distance;
    }
  }
  return best;
}

std::string suggestion(std::string_view word, const std::vector<std::string>& known) {
  const auto meant = nearest(word, known);
  return meant ? "Did you mean " + in_quotes(*meant) + "? " : "";
}

std::string listed(const std::vector<std::string>& words) {
  constexpr std::size_t shown = 30;
  std::string text;
  for (std::size_t at = 0; at < words.size(); ++at) {
    if (at == shown) return text + " and more";
    if (at > 0) text += at + 1 == words.size() ? " and " : ", ";
    text += printable(words[at]);
  }
  return text;
}

}  // namespace cuspde
