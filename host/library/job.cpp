#include "host/library/job.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <utility>

#include <cuspde/errors.hpp>
#include <cuspde/limits.hpp>

#include "host/library/check.hpp"
#include "host/noise/coverage.hpp"
#include "host/solver/recipe.hpp"
#include "host/storage/description.hpp"

namespace cuspde {
namespace {

static_assert(limits::runs <= 1 << run_bits && limits::paths <= 1 << (32 - run_bits) &&
                  2 * limits::steps < 1 << step_bits,
              "every replica and step must have its own random stream");

void check_range(const char* name, std::optional<std::int64_t> value, int least, int most) {
  if (value && (*value < least || *value > most)) {
    throw InputError(fmt::format("--{} must be from {} to {}, not {}", name, least, most, *value));
  }
}

void check_aim(std::optional<double> tolerance, double effort) {
  if (tolerance && !(*tolerance >= limits::least_tolerance && *tolerance < 1)) {
    throw InputError(fmt::format("--tolerance must be from {} to below 1, not {}; it is a share of u's size",
                                 limits::least_tolerance, *tolerance));
  }
  if (!(effort > 0 && effort <= limits::effort)) {
    throw InputError(fmt::format("--effort must be above 0 and at most {}, not {}", limits::effort, effort));
  }
}

void check_device(Backend backend, std::optional<int> device) {
  if (device && backend == Backend::cpu)
    throw InputError("--device names a GPU, so it cannot go with --backend cpu");
  if (device && *device < 0) throw InputError(fmt::format("--device must be 0 or more, not {}", *device));
}

void check_limits(const Options& options) {
  check_range("paths", options.paths, 1, limits::paths);
  check_range("runs", options.runs, 1, limits::runs);
  check_range("steps", options.steps, 1, limits::steps);
  check_range("iterations", options.iterations, 1, limits::iterations);
  check_range("width", options.width, 1, limits::width);
  check_range("batch", options.batch, parts_of(options.recipe).least_batch, limits::batch);
  check_aim(options.tolerance, options.effort);
  check_range("threads", options.threads, 1, limits::threads);
  if (options.noise.size() > limits::paths) {
    throw InputError(
        fmt::format("--noise takes at most {} paths, not {}", limits::paths, options.noise.size()));
  }
  // A step's random samples are numbered in 32 bits.
  const std::int64_t samples =
      std::int64_t{options.iterations.value_or(1)} * padded(options.batch.value_or(1));
  if (samples >= std::int64_t{1} << 31) {
    throw InputError("--iterations times --batch must be under 2^31; lower one of them");
  }
}

void check_combinations(const Options& options) {
  if (!options.noise.empty() && options.paths != 1 &&
      std::cmp_not_equal(options.paths, options.noise.size())) {
    throw InputError("--paths samples noise paths and --noise gives your own; use one of the two");
  }
  if (options.resume && options.save.empty()) {
    throw InputError("--resume needs --save FILE, which names the solve to continue");
  }
  check_device(options.backend, options.device);
}

}  // namespace

Job make_job(const Problem& problem, const Options& options) {
  check_limits(options);
  check_combinations(options);
  const Plan plan = make_plan(problem, options);
  Job job{.plans = {plan},
          .paths = options.noise.empty() ? options.paths : static_cast<int>(options.noise.size()),
          .runs = options.runs,
          .noise_origin = noise_origin(options.noise)};
  if (options.check) job.plans.push_back(check_plan(plan));
  return job;
}

void check_query(const Problem& problem, const Query& query) {
  check_aim(query.tolerance, query.effort);
  check_range("threads", query.threads, 1, limits::threads);
  check_device(query.backend, query.device);
  if (query.refine && problem.components() > 1 && reads_gradient(as_simulated(problem.model()))) {
    throw InputError(
        problem.model().transport
            ? "--refine cannot correct a system whose driver needs the gradient, as it may with Ito "
              "transport noise"
            : "--refine cannot correct a system whose driver uses `gradient`; write the driver with z");
  }
}

NoisePath noise_path(const Job& job, const Options& options, int path) {
  if (!options.noise.empty()) return options.noise[path];
  // The path is as fine as the solve asks, with or without a check, which must not change the answer.
  const Plan& plan = job.plans.front();
  return NoisePath::sample(plan.problem.noises(), plan.problem.horizon(), plan.seed, path, plan.steps());
}

std::vector<std::string> check_noise(const Job& job, const Options& options) {
  const Plan& plan = job.plans.front();
  const std::vector<double> grid = plan.grid();
  std::vector<std::string> warnings;
  for (const NoisePath& path : options.noise) {
    if (auto warning = check_against_grid(path, grid, plan.problem.noises())) warnings.push_back(*warning);
  }
  constexpr std::size_t most_named = 3;
  if (const std::size_t count = warnings.size(); count > most_named) {
    warnings.resize(most_named);
    warnings.push_back(fmt::format("the same holds for {} more of the noise paths", count - most_named));
  }
  return warnings;
}

}  // namespace cuspde
