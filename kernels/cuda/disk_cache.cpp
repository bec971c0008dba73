#include "kernels/cuda/disk_cache.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <functional>
#include <string_view>
#include <system_error>

namespace cuspde::gpu {
namespace {

constexpr std::size_t largest_entry = std::size_t{64} << 20;

std::string digest(std::string_view bytes) {
  return fmt::format("{:016x}", std::hash<std::string_view>()(bytes));
}

/// A file is this, the image, and the digest of both.
std::string heading(const std::string& key) { return fmt::format("cuspde kernel {}\n{}", key.size(), key); }

std::string_view variable_or_empty(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Gives `errno`, or 0.
int write_whole(const std::filesystem::path& file, std::string_view bytes) {
  std::string draft = file.string() + ".XXXXXX";
  const int descriptor = mkostemp(draft.data(), O_CLOEXEC);
  if (descriptor < 0) return errno;
  // What a short write means, which sets none.
  errno = ENOSPC;
  const bool written = write(descriptor, bytes.data(), bytes.size()) == std::ssize(bytes);
  if (close(descriptor) == 0 && written && rename(draft.c_str(), file.c_str()) == 0) return 0;
  const int cause = errno;
  unlink(draft.c_str());
  return cause;
}

}  // namespace

std::filesystem::path DiskCache::usual_folder() {
  if (const std::string_view named = variable_or_empty("CUSPDE_CACHE"); !named.empty())
    return named == "off" ? "" : named;
  if (const std::filesystem::path base = variable_or_empty("XDG_CACHE_HOME"); base.is_absolute())
    return base / "cuspde";
  const std::filesystem::path home = variable_or_empty("HOME");
  return home.is_absolute() ? home / ".cache" / "cuspde" : "";
}

std::filesystem::path DiskCache::file_for(const std::string& key) const {
  return folder_ / (digest(key) + ".kernel");
}

std::optional<std::string> DiskCache::find(const std::string& key) const {
  if (folder_.empty()) return std::nullopt;
  const std::filesystem::path file = file_for(key);
  struct stat facts{};
  // It is code, so another user's is not run.
  if (stat(file.c_str(), &facts) != 0 || !S_ISREG(facts.st_mode) || facts.st_uid != geteuid() ||
      std::cmp_greater(facts.st_size, largest_entry)) {
    return std::nullopt;
  }
  std::string bytes(facts.st_size, '\0');
  std::ifstream(file, std::ios::binary).read(bytes.data(), facts.st_size);

  const std::string start = heading(key);
  const std::size_t digits = digest({}).size();
  if (bytes.size() < start.size() + digits || !bytes.starts_with(start)) return std::nullopt;
  const std::string_view content(bytes.data(), bytes.size() - digits);
  if (!bytes.ends_with(digest(content))) return std::nullopt;
  return std::string(content.substr(start.size()));
}

std::string DiskCache::keep(const std::string& key, const std::string& image) const {
  if (folder_.empty()) return {};
  const std::string content = heading(key) + image;
  std::error_code ignored;
  std::filesystem::create_directories(folder_, ignored);
  const int cause = write_whole(file_for(key), content + digest(content));
  if (cause == 0) return {};
  return fmt::format(
      "the GPU's kernels cannot be kept in {} ({}), so each run compiles them again; name another folder in "
      "CUSPDE_CACHE",
      folder_.string(), std::generic_category().message(cause));
}

}  // namespace cuspde::gpu
