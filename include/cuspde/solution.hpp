#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include <cuspde/export.hpp>
#include <cuspde/noise.hpp>
#include <cuspde/options.hpp>
#include <cuspde/problem.hpp>

namespace cuspde {

struct Results;
class Solution;

/// Solves `problem` on each noise path. Prints nothing, and may be called from several threads at once.
/// Throws InputError before any work is done, and later SolveError, DeviceError, Cancelled or Error.
CUSPDE_API Solution solve(const Problem& problem, const Options& options = {});

/// All that is known of u at one time and point, on one noise path. Each vector has k entries.
struct Value {
  /// The mean over runs.
  std::vector<double> u;
  /// The standard deviation over runs, if there are several.
  std::optional<std::vector<double>> std;
  /// The problem's `exact` formula, if it has one.
  std::optional<std::vector<double>> exact;
  /// For a refined value, the half-width of a 95% interval that allows for bias. Otherwise an estimate of
  /// |u - the true solution|, if the solve was checked.
  std::optional<std::vector<double>> error;
  /// Reasons to doubt this value, beyond those of `Solution::warnings`.
  std::vector<std::string> warnings;
  /// If the problem has an obstacle: -1 where u lies on the lower, 1 on the upper, and 0 where it is free.
  std::optional<std::vector<double>> binds{};
};

/// A value with the derivatives that were asked for, each [k][d]: the networks' mean over runs.
struct Evaluation {
  Value value;
  std::vector<double> z;
  std::vector<double> gradient;
};

/// The distribution of u at one time and point, over the noise paths.
struct Statistics {
  std::vector<double> mean;
  /// The sample standard deviation, if there are several paths.
  std::optional<std::vector<double>> std;
  /// [level][k], interpolated linearly between the sorted values.
  std::vector<std::vector<double>> quantiles;

  /// What the count of paths leaves unknown, as one standard error of each figure above.
  struct Errors {
    std::vector<double> mean;
    std::vector<double> std;
    std::vector<std::vector<double>> quantiles;
  };
  /// If there are several paths. It leaves out the solve's own error.
  std::optional<Errors> standard_errors{};
};

/// Of one vector of k values for each path, with a quantile for each of `levels`, which lie in [0, 1].
CUSPDE_API Statistics statistics_of(const std::vector<std::vector<double>>& paths,
                                    std::span<const double> levels = {});

/// How one time step's training went.
struct Training {
  /// The time that the step's networks stand for.
  double t = 0;
  int iterations = 0;
  /// The mean squared residual on fresh samples.
  double loss = 0;
};

/// u(t, x) for each noise path. Immutable, cheap to copy, and safe to share between threads.
///
/// `t` is anywhere in [0, T], and `x` is d numbers or one for all coordinates, within any boundary. A value
/// that is not finite is never returned: it throws SolveError.
class CUSPDE_API Solution {
 public:
  /// Throws InputError for a file that is cut, altered or of a newer format.
  static Solution load(const std::filesystem::path& file);
  /// Replaces `file` in one step, so that a failure leaves the old one.
  void save(const std::filesystem::path& file) const;

  /// u: the mean over runs.
  [[nodiscard]] std::vector<double> at(int path, double t, std::span<const double> x) const;
  /// z, which is the gradient of u times sigma, as [k][d]: the mean over runs.
  [[nodiscard]] std::vector<double> z_at(int path, double t, std::span<const double> x) const;
  /// The gradient of u, in the same shape.
  [[nodiscard]] std::vector<double> gradient_at(int path, double t, std::span<const double> x) const;
  [[nodiscard]] Value evaluate(int path, double t, std::span<const double> x) const;
  /// The same for many points, on all threads. `points` is [point][d]. A point's result depends neither on
  /// the other points nor on the threads.
  [[nodiscard]] std::vector<Evaluation> evaluate_many(int path, double t, std::span<const double> points,
                                                      const Query& query = {}) const;
  /// With a quantile for each of `levels`, which lie in [0, 1].
  [[nodiscard]] Statistics statistics(double t, std::span<const double> x,
                                      std::span<const double> levels = {}) const;

  /// The measured root-mean-square error of u over the region at the answer's time, over u's root-mean-square
  /// size there, for all paths together. Empty for a file of format 1.
  [[nodiscard]] std::optional<double> accuracy() const;
  /// Reasons to doubt the whole solve, each with its remedy.
  [[nodiscard]] const std::vector<std::string>& warnings() const;
  /// The steps in the order of their training, from the data to the answer.
  [[nodiscard]] std::vector<Training> training(int path, int run = 0) const;

  [[nodiscard]] const Problem& problem() const;
  [[nodiscard]] const NoisePath& noise(int path) const;
  [[nodiscard]] int paths() const;
  [[nodiscard]] int runs() const;
  /// Those of the first path's first run. Where the solver chooses the grid, `training` gives each one's own.
  [[nodiscard]] int steps() const;
  /// Its time grid, ascending from 0 to T.
  [[nodiscard]] std::vector<double> grid() const;
  [[nodiscard]] std::uint64_t seed() const;
  [[nodiscard]] Recipe recipe() const;
  [[nodiscard]] Predictor predictor() const;
  /// The back end that ran: `cpu` or `cuda`.
  [[nodiscard]] Backend backend() const;
  /// Why `Backend::automatic` took the CPU; empty otherwise, and after `load`.
  [[nodiscard]] const std::string& fallback() const;

  /// The networks, opaque outside the library.
  [[nodiscard]] const Results& results() const;

 private:
  friend Solution solve(const Problem& problem, const Options& options);
  struct State;
  explicit Solution(Results results);
  std::shared_ptr<const State> state_;
};

}  // namespace cuspde
