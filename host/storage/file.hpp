#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <string_view>

namespace cuspde {

/// A whole file's bytes, mapped for reading. Throws InputError.
class MappedFile {
 public:
  explicit MappedFile(const std::filesystem::path& path);
  ~MappedFile();
  MappedFile(const MappedFile&) = delete;
  MappedFile& operator=(const MappedFile&) = delete;

  [[nodiscard]] std::string_view bytes() const { return {static_cast<const char*>(data_), size_}; }

 private:
  void* data_ = nullptr;
  std::size_t size_ = 0;
};

/// A file open for writing, created if need be, that no other `LockedFile` in any process has open.
/// A name that cannot be used throws InputError; a failure of the disk throws Error.
class LockedFile {
 public:
  explicit LockedFile(std::filesystem::path path);
  ~LockedFile();
  LockedFile(const LockedFile&) = delete;
  LockedFile& operator=(const LockedFile&) = delete;

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  void write_at(std::size_t offset, std::string_view bytes);
  void truncate(std::size_t size);
  /// Waits until the disk has what was written.
  void sync();
  /// Takes the place and the permissions of `target` in one step that survives a power cut.
  void replace(const std::filesystem::path& target);
  void remove() noexcept;

 private:
  std::filesystem::path path_;
  int descriptor_ = -1;
};

/// `file` with links followed. Throws InputError unless it names a file that may be written or replaced.
std::filesystem::path destination(const std::filesystem::path& file);

/// `write` fills a draft, which then takes the file's place. A failure leaves the file as it was.
void replace_file(const std::filesystem::path& file, const std::function<void(LockedFile&)>& write);

}  // namespace cuspde
