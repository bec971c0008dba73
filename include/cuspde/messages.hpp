#pragma once

#include <functional>
#include <string>
#include <string_view>

#include <cuspde/export.hpp>

namespace cuspde {

/// An option that an error, a warning or a note names.
struct OptionName {
  /// That of its member in `Options`, `Query` or `Overrides`, such as "steps".
  std::string_view name;
  /// One of the option's fixed choices, such as "flow" for the predictor, or empty.
  std::string_view choice;
};

/// The library's messages write an option as `--name` or `--name choice`, which is also the command line's
/// spelling. This puts each into another front end's words.
CUSPDE_API std::string reword(std::string_view message,
                              const std::function<std::string(const OptionName&)>& spell);

}  // namespace cuspde
