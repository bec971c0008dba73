#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "bench/settings.hpp"
#include "kernels/cuda/backend.hpp"

namespace cuspde::bench {

/// The device that is measured, and the one that checks it.
class Testbed {
 public:
  explicit Testbed(const Settings& settings);

  [[nodiscard]] Device& device() const { return *device_; }
  /// The CPU back end for a GPU, and the double-precision reference for the CPU.
  [[nodiscard]] Device& checker() const { return *checker_; }
  [[nodiscard]] const std::optional<Gpu>& gpu() const { return gpu_; }
  [[nodiscard]] bool simulated() const { return gpu_ && gpu_->simulated; }
  [[nodiscard]] std::string name() const;

  /// How a GPU runs tapes: "compiled" or "interpreted". Empty for the CPU.
  [[nodiscard]] std::string form() const;
  /// Replaces a GPU that compiles by one that interprets. False if it is no such GPU.
  bool turn_to_interpreter();

  struct Timing {
    /// For one pass.
    double seconds;
    /// The GPU's from its clocks; each core's is the best that was measured between the repeats.
    double peak_flops;
  };

  /// The median of five repeats, after a warm-up. The simulator runs the work but gives no timing.
  [[nodiscard]] std::optional<Timing> time(const std::function<void(int passes)>& run) const;

 private:
  [[nodiscard]] double seconds(const std::function<void()>& work) const;

  double repeat_seconds_;
  int threads_;
  std::optional<Gpu> gpu_;
  std::unique_ptr<Device> device_;
  std::unique_ptr<Device> checker_;
};

}  // namespace cuspde::bench
