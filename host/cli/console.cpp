#include "host/cli/console.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <cmath>
#include <cstdio>
#include <system_error>

#include <cuspde/errors.hpp>

namespace cuspde::cli {
namespace {

constexpr const char* erase_line = "\r\033[K";
constexpr double terminal_interval = 0.1;
constexpr double pipe_interval = 5;

std::string duration(double seconds) {
  if (seconds < 100) return fmt::format("{:.0f} s", std::ceil(seconds));
  if (seconds < 6000) return fmt::format("{:.0f} min", seconds / 60);
  return fmt::format("{:.1f} h", seconds / 3600);
}

std::string progress_text(const Progress& progress) {
  std::string text = fmt::format("{} {} of {}", progress.activity == "refining" ? "point" : "step",
                                 progress.steps_done, progress.steps);
  if (progress.loss) text += fmt::format(", loss {:.2e}", *progress.loss);
  if (progress.seconds_left && progress.steps_done < progress.steps) {
    text += fmt::format(", about {} left", duration(*progress.seconds_left));
  }
  return progress.activity.empty() ? text : fmt::format("{} ({})", text, progress.activity);
}

}  // namespace

void print(std::string_view text) {
  if (std::fwrite(text.data(), 1, text.size(), stdout) != text.size() || std::fflush(stdout) != 0) {
    throw Error("cannot write to standard output: " + std::generic_category().message(errno));
  }
}

void say(std::string_view kind, std::string_view message) {
  std::fputs(fmt::format("{}: {}\n", kind, harmless(message, "\n\t")).c_str(), stderr);
}

std::string harmless(std::string_view text, std::string_view kept) {
  std::string result(text);
  for (char& c : result) {
    const bool control = static_cast<unsigned char>(c) < ' ' || c == '\x7f';
    if (control && kept.find(c) == std::string_view::npos) c = '?';
  }
  return result;
}

std::string count_of(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

ProgressLine::ProgressLine() : terminal_(isatty(STDERR_FILENO) != 0) {}

ProgressLine::~ProgressLine() {
  if (terminal_ && shown_) std::fputs(erase_line, stderr);
}

void ProgressLine::show(const Progress& progress) {
  if (terminal_) {
    if (shown_ && progress.seconds - shown_->seconds < terminal_interval) return;
    std::fputs((erase_line + progress_text(progress)).c_str(), stderr);
  } else {
    if (!progress.loss || (shown_ && shown_->steps_done == progress.steps_done)) return;
    const bool last = progress.steps_done == progress.steps;
    const bool first_estimate = progress.seconds_left && !(shown_ && shown_->seconds_left);
    if (!last && !first_estimate && progress.seconds - (shown_ ? shown_->seconds : 0) < pipe_interval) return;
    std::fputs((progress_text(progress) + "\n").c_str(), stderr);
  }
  shown_ = progress;
}

}  // namespace cuspde::cli
