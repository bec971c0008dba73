#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include <cuspde/export.hpp>

namespace cuspde {

/// What a user's numbers mean, where they do not say so themselves.
struct NoiseFormat {
  /// The problem's. Numbers with no times are spread evenly over [0, horizon].
  double horizon = 0;
  /// Whether the numbers are increments of B, and not its values.
  bool increments = false;
};

/// One path of the noise B, linear between its times. Immutable, and cheap to copy.
class CUSPDE_API NoisePath {
 public:
  /// `values` is [time][noise]; `times` must ascend. `name` labels results and messages.
  NoisePath(std::vector<double> times, std::vector<double> values, std::string name = "noise path");

  /// From `numbers` as [time][noise], with `times` or with none. Sums increments, and supplies B(0) = 0 to
  /// values that start one interval after 0.
  static NoisePath from(std::vector<double> times, std::vector<double> numbers, int noises,
                        const NoiseFormat& format, std::string name = "noise path");

  /// The same from a CSV or .npy file, in which time runs down the rows or along them.
  static NoisePath load(const std::filesystem::path& file, int noises, const NoiseFormat& format);
  /// Reads a file of times and values, and adds nothing to them.
  static NoisePath load(const std::filesystem::path& file, int noises);

  /// Brownian path number `index` of `seed` on [0, horizon], by bridges. It has at least 4096 intervals and
  /// at least 4 for each of `steps`; a finer path passes through the nodes of a coarser one.
  static NoisePath sample(int noises, double horizon, std::uint64_t seed, int index, int steps = 0);

  [[nodiscard]] const std::string& name() const;
  [[nodiscard]] int noises() const;
  [[nodiscard]] const std::vector<double>& times() const;
  [[nodiscard]] const std::vector<double>& values() const;
  /// The guesses that `from` or `load` had to make. A solve repeats them in its warnings.
  [[nodiscard]] const std::vector<std::string>& doubts() const;
  /// B(t). A time just outside the path takes the value of the nearer end.
  [[nodiscard]] std::vector<double> at(double t) const;

 private:
  NoisePath(std::vector<double> times, std::vector<double> values, std::string name,
            std::vector<std::string> doubts);

  struct State;
  std::shared_ptr<const State> state_;
};

}  // namespace cuspde
