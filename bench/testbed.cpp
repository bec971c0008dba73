#include "bench/testbed.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <fstream>

#include <cuspde/errors.hpp>

#include "bench/fma_peak.hpp"
#include "host/gpu/gpus.hpp"
#include "kernels/cpu/cpu_device.hpp"
#include "tests/reference/reference.hpp"

namespace cuspde::bench {
namespace {

using Repeats = std::array<double, 5>;

double median(Repeats values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

std::optional<Gpu> choose_gpu(const Settings& settings) {
  if (settings.backend == "cpu") return std::nullopt;
  const GpuSurvey survey = find_gpus();
  for (const Gpu& gpu : survey.gpus) {
    if (gpu.index == settings.device.value_or(gpu.index)) return gpu;
  }
  if (!survey.gpus.empty())
    throw DeviceError(fmt::format("there is no usable GPU with --device {}", *settings.device));
  if (settings.backend == "cuda" || settings.device)
    throw DeviceError("there is no usable GPU: " + survey.why_none);
  fmt::print(stderr, "cuspde-bench: measuring the CPU, since {}\n", survey.why_none);
  return std::nullopt;
}

void print_note(const std::string& note) { fmt::print(stderr, "cuspde-bench: {}\n", note); }

std::string processor_name() {
  std::ifstream file("/proc/cpuinfo");
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with("model name")) return line.substr(std::min(line.find(':') + 2, line.size()));
  }
  return "CPU";
}

}  // namespace

Testbed::Testbed(const Settings& settings)
    : repeat_seconds_(settings.seconds),
      threads_(settings.threads),
      gpu_(choose_gpu(settings)),
      device_(gpu_ ? open_gpu(gpu_->index, std::nullopt, {.note = print_note})
                   : make_cpu_device(threads_ == 2)),
      checker_(gpu_ ? make_cpu_device() : reference::make_device()) {}

std::string Testbed::name() const {
  if (gpu_) return fmt::format("{}, sm_{}{}", gpu_->name, gpu_->major, gpu_->minor);
  return fmt::format("{}, {}, {}", processor_name(), threads_ == 2 ? "two cores" : "one core",
                     cpu_instruction_set());
}

std::string Testbed::form() const {
  if (!gpu_) return {};
  return dynamic_cast<GpuDevice&>(*device_).compiles() ? "compiled" : "interpreted";
}

bool Testbed::turn_to_interpreter() {
  if (form() != "compiled") return false;
  device_ = open_gpu(gpu_->index, std::nullopt, {.interpret = true});
  return true;
}

double Testbed::seconds(const std::function<void()>& work) const {
  if (gpu_) return dynamic_cast<GpuDevice&>(*device_).seconds(work);
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

std::optional<Testbed::Timing> Testbed::time(const std::function<void(int)>& run) const {
  int passes = 1;
  const auto repeat = [&] { return seconds([&] { run(passes); }); };
  // The first call loads kernels and fills caches. Doubling up to the length of a repeat ends the warm-up.
  repeat();
  if (simulated()) return std::nullopt;
  while (passes < 1 << 20 && repeat() < repeat_seconds_ / 1.5) passes *= 2;

  Repeats times{};
  Repeats peaks{};
  for (std::size_t index = 0; index < times.size(); ++index) {
    times.at(index) = repeat() / passes;
    if (gpu_) continue;
    double flops = 0;
    const double taken = seconds([&] { flops = run_multiply_adds(1000); });
    peaks.at(index) = flops / taken;
  }
  // A disturbed measurement of the peak would flatter the share, so the best one counts.
  return Timing{median(times), gpu_ ? gpu_->peak_flops : threads_ * std::ranges::max(peaks)};
}

}  // namespace cuspde::bench
