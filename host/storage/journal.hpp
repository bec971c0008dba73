#pragma once

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <string>

#include "host/solver/result/results.hpp"
#include "host/storage/file.hpp"
#include "host/storage/log_entry.hpp"

namespace cuspde {

/// The finished steps of a solve that is to be saved as FILE, kept in FILE.journal: a header that describes
/// the job, and then the entries of its replicas' logs. It is only appended to, so a crash can spoil only its
/// end.
class Journal {
 public:
  using Note = std::function<void(const std::string&)>;

  /// Checks the destination, and claims it against other solves.
  explicit Journal(const std::filesystem::path& file);
  ~Journal();
  Journal(const Journal&) = delete;
  Journal& operator=(const Journal&) = delete;

  /// Starts afresh. An earlier solve's steps are kept as FILE.journal.old until this one is saved.
  void begin(const Job& job, const Note& note);
  /// Fills `results` with what was saved of its job, finished or not. Throws InputError for another job's.
  void resume(Results& results, const Note& note);

  void append(const LogEntry& logged);
  /// Whether `resume` found the finished solution.
  [[nodiscard]] bool finished() const { return finished_; }

  /// Writes FILE, and then removes the journal.
  void finish(const Results& results);
  /// Removes the journal of a solve that cannot be finished.
  void discard();

 private:
  void write_header(const Job& job);
  [[nodiscard]] std::filesystem::path set_aside_path() const;

  std::filesystem::path target_;
  std::unique_ptr<LockedFile> file_;
  std::size_t size_ = 0;
  /// Whether FILE held the finished job already.
  bool finished_ = false;
  std::chrono::steady_clock::time_point synced_{};
};

}  // namespace cuspde
