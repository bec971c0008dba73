#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include <cuspde/export.hpp>

namespace cuspde {

/// One path of the noise B, linear between its times. Immutable, and cheap to copy.
class CUSPDE_API NoisePath {
 public:
  /// `values` is [time][noise]; `times` must ascend. `name` labels results and messages.
  NoisePath(std::vector<double> times, std::vector<double> values, std::string name = "noise path");

  /// Reads a CSV file of a time and `noises` values a row.
  static NoisePath load(const std::filesystem::path& file, int noises);

  /// Brownian path number `index` of `seed` on [0, horizon], by bridges. It has at least 4096 intervals and
  /// at least 4 for each of `steps`; a finer path passes through the nodes of a coarser one.
  static NoisePath sample(int noises, double horizon, std::uint64_t seed, int index, int steps = 0);

  [[nodiscard]] const std::string& name() const;
  [[nodiscard]] int noises() const;
  [[nodiscard]] const std::vector<double>& times() const;
  [[nodiscard]] const std::vector<double>& values() const;
  /// B(t). A time just outside the path takes the value of the nearer end.
  [[nodiscard]] std::vector<double> at(double t) const;

 private:
  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace cuspde
