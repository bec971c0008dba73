#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace cuspde {

/// The known word that `word` is most likely a slip for, if any is close.
std::optional<std::string> nearest(std::string_view word, const std::vector<std::string>& known);

/// "Did you mean 'word'? ", or nothing.
std::string suggestion(std::string_view word, const std::vector<std::string>& known);

/// "a, b and c".
std::string listed(const std::vector<std::string>& words);

}  // namespace cuspde
