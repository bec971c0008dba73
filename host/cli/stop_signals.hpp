#pragma once

#include <atomic>
#include <csignal>

namespace cuspde::cli {

/// While it lives, the first Ctrl-C or SIGTERM asks the work to stop; a second one ends the program.
class StopSignals {
 public:
  StopSignals() : interrupt_(listen(SIGINT)), terminate_(listen(SIGTERM)) {}
  ~StopSignals() {
    std::signal(SIGINT, interrupt_);
    std::signal(SIGTERM, terminate_);
  }
  StopSignals(const StopSignals&) = delete;
  StopSignals& operator=(const StopSignals&) = delete;

  [[nodiscard]] static bool received() { return flag; }

 private:
  using Handler = void (*)(int);

  static Handler listen(int signal) {
    return std::signal(signal, [](int received) {
      flag = true;
      std::signal(received, SIG_DFL);
    });
  }

  static inline std::atomic<bool> flag = false;
  Handler interrupt_;
  Handler terminate_;
};

}  // namespace cuspde::cli
