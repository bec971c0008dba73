#pragma once

#include <string>
#include <string_view>

#include "host/storage/checksum.hpp"

namespace cuspde {

/// An altered file with its checksum put right, by the rule in docs/file-format.md.
inline std::string resealed(std::string file) {
  constexpr std::string_view key = R"("checksum":")";
  constexpr std::size_t digits = 16;
  const std::size_t found = file.find(key);
  if (found == std::string::npos || found + key.size() + digits > file.size()) return file;
  file.replace(found + key.size(), digits, digits, '0');
  file.replace(found + key.size(), digits, Checksum().add(file).text());
  return file;
}

}  // namespace cuspde
