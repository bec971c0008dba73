#include "host/storage/file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include <cuspde/errors.hpp>

namespace cuspde {
namespace {

namespace fs = std::filesystem;

std::string cannot(std::string_view verb, const fs::path& path, int error) {
  return fmt::format("cannot {} {}: {}", verb, path.string(), std::generic_category().message(error));
}

bool is_still_named(int descriptor, const fs::path& path) {
  struct stat opened{};
  struct stat named{};
  return fstat(descriptor, &opened) == 0 && stat(path.c_str(), &named) == 0 &&
         opened.st_dev == named.st_dev && opened.st_ino == named.st_ino;
}

}  // namespace

MappedFile::MappedFile(const fs::path& path) {
  // Without O_NONBLOCK, opening a pipe would wait for a writer.
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK);
  if (descriptor < 0) throw InputError(cannot("read", path, errno));
  struct stat status{};
  const bool regular = fstat(descriptor, &status) == 0 && S_ISREG(status.st_mode);
  size_ = regular ? status.st_size : 0;
  if (size_ > 0) data_ = mmap(nullptr, size_, PROT_READ, MAP_PRIVATE, descriptor, 0);
  const int error = errno;
  close(descriptor);
  if (!regular) throw InputError(fmt::format("cannot read {}: it is not an ordinary file", path.string()));
  if (data_ == MAP_FAILED) throw InputError(cannot("read", path, error));
}

MappedFile::~MappedFile() {
  if (data_ != nullptr) munmap(data_, size_);
}

LockedFile::LockedFile(fs::path path) : path_(std::move(path)) {
  descriptor_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0666);
  if (descriptor_ < 0) {
    if (errno == ENOSPC || errno == EDQUOT || errno == EIO) throw Error(cannot("write", path_, errno));
    throw InputError(cannot("write", path_, errno));
  }
  // Some network file systems have no locks, which is no reason to refuse them. The name is checked because
  // the lock's last holder may have renamed or removed the file since it was opened here.
  const bool taken = flock(descriptor_, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
  if (taken || !is_still_named(descriptor_, path_)) {
    close(descriptor_);
    throw InputError(
        fmt::format("another solve is writing {}; wait for it, or save under another name", path_.string()));
  }
}

LockedFile::~LockedFile() { close(descriptor_); }

void LockedFile::write_at(std::size_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset));
    if (written < 0 && errno == EINTR) continue;
    if (written < 0) throw Error(cannot("write", path_, errno));
    offset += written;
    bytes.remove_prefix(written);
  }
}

void LockedFile::truncate(std::size_t size) {
  if (ftruncate(descriptor_, static_cast<off_t>(size)) != 0) throw Error(cannot("write", path_, errno));
}

void LockedFile::sync() {
  if (fsync(descriptor_) != 0 && errno != EINVAL) throw Error(cannot("write", path_, errno));
}

void LockedFile::replace(const fs::path& target) {
  struct stat old{};
  if (stat(target.c_str(), &old) == 0) fchmod(descriptor_, old.st_mode & 0777);
  sync();
  if (rename(path_.c_str(), target.c_str()) != 0) throw Error(cannot("write", target, errno));
  path_ = target;
  const int folder = open(fs::absolute(target).parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) return;
  fsync(folder);
  close(folder);
}

void LockedFile::remove() noexcept { unlink(path_.c_str()); }

fs::path destination(const fs::path& file) {
  const auto refusal = [&](std::string_view cause) {
    return InputError(fmt::format("cannot save to '{}': {}", file.string(), cause));
  };
  std::error_code error;
  const fs::file_status status = fs::status(file, error);
  if (fs::is_directory(status) || !file.has_filename()) throw refusal("give a file's name, not a folder's");
  if (!fs::exists(status)) {
    const fs::path folder = file.has_parent_path() ? file.parent_path() : ".";
    if (!fs::is_directory(folder, error))
      throw refusal(fmt::format("there is no folder {}", folder.string()));
    return file;
  }
  if (!fs::is_regular_file(status)) throw refusal("it is not an ordinary file");
  if (access(file.c_str(), W_OK) != 0) throw refusal(std::generic_category().message(errno));
  return fs::is_symlink(file) ? fs::canonical(file) : file;
}

void replace_file(const std::filesystem::path& file, const std::function<void(LockedFile&)>& write) {
  const std::filesystem::path target = destination(file);
  LockedFile draft(target.string() + ".draft");
  try {
    write(draft);
    draft.replace(target);
  } catch (...) {
    if (draft.path() != target) draft.remove();
    throw;
  }
}

}  // namespace cuspde
