#include "host/storage/journal.hpp"

#include <fmt/core.h>

#include <utility>

#include <cuspde/errors.hpp>

#include "host/storage/description.hpp"
#include "host/storage/solution_file.hpp"

namespace cuspde {
namespace {

namespace fs = std::filesystem;

/// Another version may train differently, so it does not continue this one's work.
constexpr const char* journal_format = "cuspde journal " CUSPDE_VERSION;
/// A killed process loses nothing that it wrote. This bounds what a power cut loses.
constexpr std::chrono::seconds sync_interval{5};

InputError cannot_resume(const fs::path& file, std::string_view cause) {
  return InputError{
      fmt::format("cannot resume from {}: {}. Repeat the earlier command, save under another name, or leave "
                  "out --resume to "
                  "start afresh",
                  file.string(), cause)};
}

void check_same_job(const fs::path& file, const Metadata& described, const Job& job) {
  if (const auto differs = difference(described, job)) {
    throw cannot_resume(file, "it belongs to a solve with " + *differs);
  }
}

void check_header(const fs::path& file, std::string_view bytes, const Job& job) {
  Metadata metadata;
  try {
    metadata = read_metadata(bytes);
  } catch (const InputError& error) {
    throw cannot_resume(file, error.what());
  }
  if (metadata["format"] != journal_format)
    throw cannot_resume(file, "this version of cuspde did not write it");
  check_same_job(file, metadata, job);
}

/// Moves the sound entries at the front of `bytes` into `results`, and counts the steps among them.
std::size_t replay(std::string_view& bytes, Results& results) {
  for (std::size_t steps = 0;;) {
    std::string_view rest = bytes;
    const std::optional<LogEntry> entry = take_entry(rest);
    if (!entry || entry->replica >= results.replicas.size() || results.replicas[entry->replica].finished)
      return steps;
    results.replicas[entry->replica].append(entry->record);
    steps += is_verdict(*entry->record) ? 0 : 1;
    bytes = rest;
  }
}

bool has_content(const fs::path& file) {
  std::error_code error;
  return fs::file_size(file, error) > 0 && !error;
}

}  // namespace

Journal::Journal(const fs::path& file)
    : target_(destination(file)), file_(std::make_unique<LockedFile>(target_.string() + ".journal")) {}

Journal::~Journal() {
  if (file_ && !has_content(file_->path())) file_->remove();
}

void Journal::begin(const Job& job, const Note& note) {
  const fs::path path = file_->path();
  const auto has_steps = [&] {
    const MappedFile old(path);
    return old.bytes().size() > header_size(old.bytes());
  };
  if (has_steps()) {
    file_->replace(set_aside_path());
    file_ = std::make_unique<LockedFile>(path);
    note(fmt::format(
        "starting afresh without --resume; an unfinished solve is kept as {0}.old until this one ends, and "
        "can be resumed if you rename it to {0}",
        path.string()));
  }
  write_header(job);
}

void Journal::resume(Results& results, const Note& note) {
  if (const MappedFile old(file_->path()); old.bytes().size() >= header_size(old.bytes())) {
    check_header(file_->path(), old.bytes(), results.job);
    std::string_view entries = old.bytes().substr(header_size(old.bytes()));
    note(fmt::format("resuming from {} saved steps", replay(entries, results)));
    size_ = old.bytes().size() - entries.size();
    file_->truncate(size_);
  } else if (has_content(target_)) {
    Results saved = read_solution(target_);
    check_same_job(target_, describe(saved.job), results.job);
    results.job = std::move(saved.job);
    results.replicas = std::move(saved.replicas);
    results.warnings = std::move(saved.warnings);
    results.backend = saved.backend;
    if (saved.backend == Backend::cuda) results.fallback.clear();
    finished_ = true;
    note(fmt::format("{} holds this solve, finished", target_.string()));
  } else {
    begin(results.job, note);
  }
}

void Journal::write_header(const Job& job) {
  Metadata metadata = describe(job);
  metadata["format"] = journal_format;
  const std::string header = make_header(metadata);
  file_->truncate(0);
  file_->write_at(0, header);
  size_ = header.size();
}

void Journal::append(const LogEntry& logged) {
  const std::string entry = encode_entry(logged);
  try {
    file_->write_at(size_, entry);
    size_ += entry.size();
    if (std::chrono::steady_clock::now() - synced_ < sync_interval) return;
    file_->sync();
    synced_ = std::chrono::steady_clock::now();
  } catch (const Error& error) {
    throw Error(fmt::format("{}. The earlier steps are safe: make room, and add --resume", error.what()));
  }
}

void Journal::finish(const Results& results) {
  try {
    if (!finished_) write_solution(results, target_);
  } catch (const Error& error) {
    throw Error(fmt::format("{}. Every step is safe in {}: make room, and add --resume", error.what(),
                            file_->path().string()));
  }
  std::error_code ignored;
  fs::remove(set_aside_path(), ignored);
  discard();
}

void Journal::discard() {
  file_->remove();
  file_.reset();
}

fs::path Journal::set_aside_path() const { return target_.string() + ".journal.old"; }

}  // namespace cuspde
