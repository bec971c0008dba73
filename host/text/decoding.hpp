#pragma once

// The one place where a user's file becomes text.

#include <filesystem>
#include <string>
#include <string_view>

namespace cuspde {

/// The bytes of a file or a pipe. `kind`, such as "noise file", is for messages.
std::string read_file(const std::filesystem::path& file, std::string_view kind, std::size_t limit);

/// Throws if an input of this `kind` is longer than `limit` bytes.
void check_size(std::string_view name, std::string_view kind, std::size_t bytes, std::size_t limit);

/// UTF-8 with "\n" line ends, from UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Any other byte
/// is taken as Windows-1252, which includes Latin-1; numbers and formulas are ASCII in every code page.
std::string decode(std::string_view bytes, std::string_view name);

}  // namespace cuspde
