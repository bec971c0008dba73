#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <utility>

namespace cuspde::gpu {

/// Compiled kernels, a file each. A file appears whole or not at all, and holds its key and a checksum, so
/// processes need no lock and a damaged file counts as missing.
class DiskCache {
 public:
  /// An empty path keeps nothing.
  explicit DiskCache(std::filesystem::path folder) : folder_(std::move(folder)) {}

  /// CUSPDE_CACHE, or cuspde in the user's cache folder. Empty if that variable is "off", or there is no
  /// home.
  static std::filesystem::path usual_folder();

  [[nodiscard]] std::optional<std::string> find(const std::string& key) const;
  /// Gives what went wrong, as a sentence, or nothing.
  [[nodiscard]] std::string keep(const std::string& key, const std::string& image) const;

 private:
  [[nodiscard]] std::filesystem::path file_for(const std::string& key) const;

  std::filesystem::path folder_;
};

}  // namespace cuspde::gpu
