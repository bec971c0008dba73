#include "bench/report.hpp"

#include <fmt/format.h>

#include <cstdio>
#include <vector>

namespace cuspde::bench {
namespace {

using Figure = std::optional<double>;

/// Each is empty where it would mean nothing.
struct Figures {
  Figure seconds;
  Figure per_second;
  Figure flops_per_second;
  Figure peak_flops;
  Figure share_of_peak;
  Figure share_of_bandwidth;
};

Figures figures_of(const Testbed& testbed, const Measurement& measurement) {
  Figures figures;
  if (!measurement.timing) return figures;
  const double seconds = measurement.timing->seconds;
  figures.seconds = seconds;
  figures.per_second = 1 / seconds;
  figures.peak_flops = measurement.timing->peak_flops;
  if (measurement.flops > 0) figures.flops_per_second = measurement.flops / seconds;
  if (measurement.flops > 0 && figures.peak_flops > 0)
    figures.share_of_peak = *figures.flops_per_second / *figures.peak_flops;
  if (testbed.gpu() && testbed.gpu()->peak_bandwidth > 0 && measurement.bytes > 0) {
    figures.share_of_bandwidth = measurement.bytes / seconds / testbed.gpu()->peak_bandwidth;
  }
  return figures;
}

const char* name_of(Recipe recipe) { return recipe == Recipe::paper ? "paper" : "default"; }

std::string cell(Figure figure, double unit, int decimals) {
  return figure ? fmt::format("{:.{}f}", *figure / unit, decimals) : "-";
}

std::string json(Figure figure) { return figure ? fmt::format("{}", *figure) : "null"; }

std::string json(const std::string& text) {
  std::string quoted;
  for (const unsigned char letter : text) {
    const bool plain = letter >= ' ' && letter != '"' && letter != '\\';
    quoted += plain ? std::string(1, static_cast<char>(letter)) : fmt::format("\\u{:04x}", letter);
  }
  return '"' + quoted + '"';
}

constexpr const char* columns = "{:<8}{:>5}{:>9}  {:<15}{:>11}{:>12}{:>10}{:>8}{:>12}{:>10}\n";

}  // namespace

void print_heading(const Testbed& testbed) {
  fmt::print("{}{}{}\n", testbed.name(), testbed.gpu() ? ", tapes " + testbed.form() : "",
             testbed.simulated() ? ": results are checked, and nothing is timed" : "");
  fmt::print(columns, "recipe", "d", "replicas", "work", "us a call", "calls/s", "GFLOP/s", "% peak",
             "% bandwidth", "error");
}

void print_row(const Testbed& testbed, const Measurement& measurement) {
  const Figures figures = figures_of(testbed, measurement);
  fmt::print(columns, name_of(measurement.recipe), measurement.dim, measurement.replicas, measurement.name,
             cell(figures.seconds, 1e-6, 2), cell(figures.per_second, 1, 0),
             cell(figures.flops_per_second, 1e9, 1), cell(figures.share_of_peak, 0.01, 1),
             cell(figures.share_of_bandwidth, 0.01, 1), fmt::format("{:.0e}", measurement.error));
  std::fflush(stdout);
}

void print_json(const Testbed& testbed, const std::string& problem,
                std::span<const Measurement> measurements) {
  std::vector<std::string> results;
  for (const Measurement& m : measurements) {
    const Figures figures = figures_of(testbed, m);
    results.push_back(fmt::format(
        R"({{"name": "{}", "recipe": "{}", "dim": {}, "replicas": {}, "width": {}, "batch": {}, "flops": {}, )"
        R"("bytes": {}, "error": {}, "seconds": {}, "per_second": {}, "peak_flops": {}, "share_of_peak": {}, )"
        R"("share_of_bandwidth": {}, "tapes": {}}})",
        m.name, name_of(m.recipe), m.dim, m.replicas, m.width, m.batch, m.flops,
        json(m.bytes > 0 ? Figure(m.bytes) : std::nullopt), m.error, json(figures.seconds),
        json(figures.per_second), json(figures.peak_flops), json(figures.share_of_peak),
        json(figures.share_of_bandwidth), m.form.empty() ? "null" : json(m.form)));
  }
  fmt::print(
      R"({{"version": "{}", "backend": "{}", "device": {}, "simulated": {}, "problem": {}, "results": [)"
      "\n  {}\n]}}\n",
      CUSPDE_VERSION, testbed.gpu() ? "cuda" : "cpu", json(testbed.name()), testbed.simulated(),
      json(problem), fmt::join(results, ",\n  "));
}

}  // namespace cuspde::bench
