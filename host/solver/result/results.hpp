#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include <cuspde/noise.hpp>
#include <cuspde/options.hpp>

#include "host/solver/plan.hpp"
#include "host/solver/replica.hpp"

namespace cuspde {

/// All that decides a solve's numbers. Its replicas are numbered [plan][path][run].
struct Job {
  /// The solve and then, if there is one, its check.
  std::vector<Plan> plans;
  int paths = 0;
  int runs = 0;
  /// "sampled", or a digest of the caller's own paths.
  std::string noise_origin;

  [[nodiscard]] std::size_t replicas_per_plan() const { return static_cast<std::size_t>(paths) * runs; }
  [[nodiscard]] std::size_t replicas() const { return plans.size() * replicas_per_plan(); }
  [[nodiscard]] std::size_t plan_of(std::size_t replica) const { return replica / replicas_per_plan(); }
  [[nodiscard]] int path_of(std::size_t replica) const { return static_cast<int>(replica / runs % paths); }

  /// That replica before its first step.
  [[nodiscard]] Replica start(std::size_t replica, const NoisePath& noise) const;
};

/// A job with what has been computed of it.
struct Results {
  Job job;
  std::vector<NoisePath> noise{};
  std::vector<Replica> replicas{};
  std::vector<std::string> warnings{};
  Backend backend = Backend::cpu;
  std::string fallback{};

  [[nodiscard]] std::span<const Replica> replicas_of(std::size_t plan) const {
    return std::span(replicas).subspan(plan * job.replicas_per_plan(), job.replicas_per_plan());
  }

  [[nodiscard]] std::span<const Replica> runs_of(std::size_t plan, int path) const {
    return replicas_of(plan).subspan(static_cast<std::size_t>(path) * job.runs, job.runs);
  }

  /// Makes every replica, with no step done, from `job` and `noise`.
  void start();
};

}  // namespace cuspde
