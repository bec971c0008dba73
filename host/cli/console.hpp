#pragma once

// Results go to standard output; progress, notes, warnings and errors to standard error.

#include <optional>
#include <string>
#include <string_view>

#include <cuspde/options.hpp>

namespace cuspde::cli {

/// Throws Error if standard output does not take it all.
void print(std::string_view text);

/// A line such as "warning: ..." on standard error.
void say(std::string_view kind, std::string_view message);

/// `text` with '?' for each control character, apart from those in `kept`.
std::string harmless(std::string_view text, std::string_view kept = {});

/// "1 path", "2 paths".
std::string count_of(std::size_t count, std::string_view noun);

/// Progress as one line that a terminal redraws, or as a plain line now and then in a pipe or a file.
class ProgressLine {
 public:
  ProgressLine();
  ~ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;

  void show(const Progress& progress);

 private:
  bool terminal_;
  /// What was shown last.
  std::optional<Progress> shown_;
};

}  // namespace cuspde::cli
