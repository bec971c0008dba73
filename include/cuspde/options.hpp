#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <cuspde/noise.hpp>

namespace cuspde {

class Cluster;

/// `standard` is the command line's `default`.
enum class Recipe : std::uint8_t { standard, paper };
enum class Predictor : std::uint8_t { flow, euler };
/// `automatic` takes a GPU if there is a usable one.
enum class Backend : std::uint8_t { automatic, cpu, cuda };

/// How far a solve has come. Steps are counted over all paths and runs, and over the check. `steps` grows
/// when the solver decides on another pass.
struct Progress {
  std::int64_t steps_done = 0;
  std::int64_t steps = 0;
  /// The mean squared residual of the step that finished last.
  std::optional<double> loss{};
  double seconds = 0;
  std::optional<double> seconds_left{};
  /// What it is working on, such as "pass 2, after an error of 3.1e-03".
  std::string activity{};
};

/// How to solve a problem. What is left empty is chosen by the library.
struct Options {
  /// The number of noise paths to sample, unless `noise` gives the caller's own.
  int paths = 1;
  /// Independent trainings on each path.
  int runs = 1;
  std::uint64_t seed = 1;
  std::vector<NoisePath> noise{};
  /// Equal time steps, in place of the problem's grid.
  std::optional<int> steps{};

  Recipe recipe = Recipe::standard;
  std::optional<Predictor> predictor{};
  /// Fixes the training iterations of every time step.
  std::optional<int> iterations{};
  std::optional<int> width{};
  std::optional<int> batch{};
  /// Also solves with half the step and another seed, so that values come with an error estimate.
  bool check = false;

  Backend backend = Backend::automatic;
  /// CUDA's number for the GPU. Naming one rules out the CPU.
  std::optional<int> device{};
  std::optional<int> threads{};
  /// Spreads paths and runs over MPI ranks, all of which must make the same call.
  Cluster* cluster = nullptr;

  /// Where the solution goes. Until it is finished, steps are kept in this name with ".journal" added.
  std::filesystem::path save{};
  /// Continues from what an earlier call with the same problem and options saved.
  bool resume = false;

  /// Called on the caller's thread after each step, and several times a second. False cancels the solve.
  std::function<bool(const Progress&)> progress{};
  /// Told of events that do not bear on the answer, such as a fall back to the CPU.
  std::function<void(const std::string&)> note{};

  /// The `Solution::accuracy` to work towards, in place of the problem's or the default of 1e-3.
  std::optional<double> tolerance{};
  /// Multiplies the most work that the solve may spend on each path. Work is counted, not timed.
  double effort = 1;
};

/// What `Solution::evaluate_many` is to give, and how.
struct Query {
  bool z = false;
  bool gradient = false;
  /// Corrects each value by simulating from its point, until `Value::error` is under the tolerance times u's
  /// size over the region.
  bool refine = false;
  /// In place of the solve's.
  std::optional<double> tolerance{};
  /// Multiplies the most work that refining may spend on each point.
  double effort = 1;

  /// Where refining runs: if automatic, on the CPU until the work would repay starting a GPU. The networks
  /// alone are read on the CPU.
  Backend backend = Backend::automatic;
  std::optional<int> device{};
  std::optional<int> threads{};
  /// Called on the caller's thread while refining, with points for steps. False cancels it.
  std::function<bool(const Progress&)> progress{};
  /// As `Options::note`.
  std::function<void(const std::string&)> note{};
};

}  // namespace cuspde
